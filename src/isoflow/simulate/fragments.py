"""Fragment spectra with the gaps, side products and noise of real ones.

The rules of collisions are those of the mobile proton model. Their strengths are drawn anew for
each spectrum, so that a network cannot rely on any one instrument or collision energy. Electron
transfer breaks all bonds about evenly, and leaves much of the precursor whole with fewer charges.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.peptides import masses
from isoflow.peptides.activation import Activation


def _by_letter(otherwise: float = 0, **values: float) -> FloatArray:
    return np.array([values.get(letter, otherwise) for letter in masses.LETTERS], float)


# Logarithms of how readily the bond after a residue breaks, and the bond before one.
AFTER = _by_letter(P=-1.7, G=-0.9, S=-0.4, N=-0.3, T=-0.1, V=0.5, L=0.4, H=0.4, Q=0.2, R=-0.5)
BEFORE = _by_letter(P=1.6, G=0.5, S=0.4, T=0.15, V=-0.3, L=-0.2, E=-0.2, D=-0.1, K=-0.2, R=-0.5)
AFTER_WITHOUT_PROTON = _by_letter(D=2.0, E=0.9)
BASICITY = _by_letter(R=1.0, K=0.8, H=0.7)
IMMONIUM = _by_letter(0.02, H=1.5, F=0.7, Y=0.8, W=0.5, L=0.4, V=0.2, P=0.2, M=0.1, Q=0.1, E=0.1)
LOSES_WATER = _by_letter(0.05, S=1, T=1, E=0.8, D=0.5)
LOSES_AMMONIA = _by_letter(0.03, Q=1, N=0.9, R=0.8, K=0.3)
GLUTAMATE, GLUTAMINE, PROLINE = map(masses.LETTERS.index, "EQP")
# What a charge-reduced precursor loses from each residue's side chain, in daltons.
SIDE_CHAIN_LOSS = _by_letter(R=59.0483, D=60.0211, E=46.0055, N=45.0215, Q=45.0215, L=43.0548)
REPORTERS = np.array([126.1277, 127.1248, 128.1344, 129.1315, 130.1411, 131.1382])


class PeptideIon(NamedTuple):
    """A precursor as its residues and their masses, in daltons, with their modifications."""

    letters: IntArray  # positions in masses.LETTERS
    masses: FloatArray
    losses: FloatArray  # what each residue's modification can lose, or 0
    label: float  # on the N-terminus
    charge: int


class Conditions(NamedTuple):
    energy: float  # 0 leaves large b ions whole; 1 breaks most down to internal fragments
    isotopes: float  # the share of the heavier isotopes that is isolated
    neutral_losses: float
    has_collisions: bool
    has_electrons: bool


Ion = tuple[float, int, float]  # neutral mass, charge and abundance
Ions = list[Ion]


def simulate_spectrum(
    peptide: PeptideIon,
    intruder: PeptideIon,
    offset: float,
    rng: Generator,
    activation: Activation = Activation.COLLISION,
) -> tuple[FloatArray, FloatArray]:
    """The m/z and heights of an MS/MS spectrum of `peptide`, co-isolated with `intruder`.

    `offset` is the calibration's error, as a share of the m/z.
    """
    has_collisions, has_electrons = (letter in activation.series for letter in "bc")
    return _spectrum(peptide, intruder, offset, has_collisions, has_electrons, rng)


@compiled
def _spectrum(
    peptide: PeptideIon,
    intruder: PeptideIon,
    offset: float,
    has_collisions: bool,
    has_electrons: bool,
    rng: Generator,
) -> tuple[FloatArray, FloatArray]:
    isotopes = 0.0 if rng.random() < 0.2 else min(rng.uniform(0.2, 1.4), 1)
    energy, losses = rng.uniform(0, 1) ** 0.6, rng.lognormal(-2.2, 0.6)
    energy *= 0.5 if has_electrons else 1  # the collisions of EThcD are gentle
    conditions = Conditions(energy, isotopes, losses, has_collisions, has_electrons)
    target_mz, target_height = _peaks(_ions(peptide, conditions, rng), isotopes)
    other_mz, other_height = _peaks(_ions(intruder, conditions, rng), isotopes)
    # The noise is set against the tallest fragments, which reduced precursors would hide.
    rank = 4 + 2 * peptide.charge * has_electrons
    reference = np.sort(target_height)[-rank]
    other_height *= rng.lognormal(-2.6, 1.2) * reference / np.sort(other_height)[-rank]
    floor = min(rng.lognormal(-3.0, 0.85), 0.35)
    is_tof = rng.random() < 0.25
    noise_mz, noise_height = _noise(peptide, floor, is_tof, rng)
    mz = np.concatenate((target_mz, other_mz, noise_mz))
    height = np.concatenate((target_height / reference, other_height / reference, noise_height))
    height *= rng.lognormal(0, 0.15, len(mz))
    precursor_mz = (peptide.masses.sum() + peptide.label) / peptide.charge
    lowest = 0.28 * precursor_mz if rng.random() < 0.08 else min(rng.uniform(70, 150), 135)
    highest = rng.uniform(1400, 2600)
    is_seen = (height > floor * rng.lognormal(0, 0.25, len(mz))) & (mz > lowest) & (mz < highest)
    mz, height = mz[is_seen], height[is_seen]
    precision = rng.lognormal(np.log(6e-6 if is_tof else 2.2e-6), 0.4)
    jitter = precision * (0.35 + np.sqrt(floor / height)) * rng.standard_t(5, len(mz))
    tilt = rng.normal(0, 1.5e-6) * np.log(mz / 600)
    return _merged(mz * (1 + offset + tilt + jitter), height)


@compiled
def _ions(peptide: PeptideIon, conditions: Conditions, rng: Generator) -> Ions:
    cleavage = _cleavage(peptide, rng)
    mass = peptide.masses.sum() + peptide.label + masses.WATER
    ions = [(mass, peptide.charge, rng.lognormal(-2, 2))]
    ions.append((mass - masses.WATER, peptide.charge, rng.lognormal(-3, 1.5)))
    if conditions.has_electrons:
        _add_reduced_precursors(ions, peptide, mass, rng)
        _add_c_and_z(ions, peptide, conditions, rng)
    if not conditions.has_collisions:
        return ions
    _add_backbone(ions, peptide, cleavage, conditions, rng)
    _add_internal(ions, peptide, cleavage, conditions.energy, rng)
    if peptide.label > 200:
        level = rng.lognormal(1, 0.7)
        ions.extend([(mz - masses.PROTON, 1, level * rng.lognormal(0, 0.3)) for mz in REPORTERS])
        ions.append((peptide.label, 1, level * rng.lognormal(-0.5, 0.5)))
    return ions


@compiled
def _add_reduced_precursors(ions: Ions, peptide: PeptideIon, mass: float, rng: Generator) -> None:
    """A proton that an electron has neutralised stays on, as a hydrogen atom."""
    ions.append((mass, peptide.charge, rng.lognormal(1, 1)))
    for electrons in range(1, peptide.charge):
        reduced, charge = mass + electrons * masses.HYDROGEN, peptide.charge - electrons
        height = rng.lognormal(1.2, 0.7)
        ions.append((reduced, charge, height))
        ions.append((reduced - masses.AMMONIA, charge, height * rng.lognormal(-1.5, 0.6)))
        for loss in np.unique(SIDE_CHAIN_LOSS[peptide.letters]):
            ions.append((reduced - loss, charge, height * rng.lognormal(-2.8, 0.8)))


@compiled
def _add_c_and_z(ions: Ions, peptide: PeptideIon, conditions: Conditions, rng: Generator) -> None:
    """Modifications stay on. At charge 2, few fragments form, and many pass a hydrogen."""
    letters, count, protons = peptide.letters, len(peptide.letters), max(peptide.charge - 1, 1)
    level = rng.lognormal(-0.7, 0.4) * (0.3 if protons == 1 else 1)
    transfer = rng.normal(-0.3 if protons == 1 else -2.0, 0.5) + 0.5 * conditions.has_collisions
    for cut in range(1, count):
        head, tail = letters[:cut], letters[cut:]
        c_mass = peptide.masses[:cut].sum() + peptide.label + masses.AMMONIA
        y_mass = peptide.masses[cut:].sum() + masses.WATER
        ions.append((y_mass, 1, level * rng.lognormal(-3, 0.8)))
        if tail[0] == PROLINE:
            continue
        cleavage = level * rng.lognormal(0, 0.6)
        passed = 1 / (1 + np.exp(-transfer - rng.normal(0, 1)))
        head_hold = BASICITY[head].sum() + 0.06 * cut * (cut > 1)
        tail_hold = BASICITY[tail].sum() + 0.06 * len(tail)
        for mass, part, hold, hydrogen in (
            (c_mass, head, head_hold, -masses.HYDROGEN),
            (y_mass - masses.AMMONIA + masses.HYDROGEN, tail, tail_hold, masses.HYDROGEN),
        ):
            held = protons * hold / (head_hold + tail_hold)  # the protons that it takes, on average
            height = cleavage * min(held, 1) * rng.lognormal(0, 0.3)
            doubly = min(max(held - 1.2, 0), 0.9) * min(len(part) / 6, 1) ** 3
            for charge, portion in ((1, 1 - doubly), (2, doubly)):
                ions.append((mass, charge, height * portion * (1 - passed)))
                ions.append((mass + hydrogen, charge, height * portion * passed))


@compiled
def _cleavage(peptide: PeptideIon, rng: Generator) -> FloatArray:
    """How readily each bond breaks."""
    letters = peptide.letters
    spare_protons = peptide.charge - (BASICITY[letters] ** 2).sum()
    logs = (AFTER[letters[:-1]] + BEFORE[letters[1:]]) * rng.uniform(0.6, 1.2)
    logs += AFTER_WITHOUT_PROTON[letters[:-1]] * min(max(1 - spare_protons, 0), 1)
    logs += rng.normal(0, rng.uniform(0.3, 0.7), len(logs))
    return np.asarray(np.exp(logs - logs.mean()))


@compiled
def _add_backbone(
    ions: Ions, peptide: PeptideIon, cleavage: FloatArray, conditions: Conditions, rng: Generator
) -> None:
    letters, residues, count = peptide.letters, peptide.masses, len(peptide.letters)
    is_labelled, energy = peptide.label > 0, conditions.energy
    b_level = rng.lognormal(-0.1 if is_labelled else -1.0, 0.6)
    b_decay = energy * rng.uniform(0.1, 0.35) if is_labelled else energy * rng.uniform(0.35, 1.1)
    y_best = min(count * rng.uniform(0.35, 0.75), rng.uniform(10 - 5 * energy, 13 - 4 * energy))
    y_width = rng.uniform(2, 4.5) + count / 10
    a_level, appetite = rng.lognormal(-2.0, 0.5), rng.normal(-1.7, 0.9)
    for cut in range(1, count):
        head, tail = letters[:cut], letters[cut:]
        head_hold = BASICITY[head].sum() + 0.5 * is_labelled + 0.04 * cut
        tail_hold = BASICITY[tail].sum() + 0.04 * len(tail)
        distance = (len(tail) - y_best) / y_width
        y = np.exp(-0.5 * distance**2) + (0.05 if distance > 0 else 0.15 + 0.4 * energy)
        y *= cleavage[cut - 1] * min(0.15 + tail_hold, 1) * rng.lognormal(0, 0.25)
        b = b_level * cleavage[cut - 1] ** 0.7 * rng.lognormal(0, 0.45)
        b *= np.exp(-b_decay * max(cut - 2, 0) / (1 + 1.5 * BASICITY[head].sum()))
        a = b * a_level * rng.lognormal(0, 0.9)
        if is_labelled:
            y *= 0.4 if cut == 1 else 1
        elif cut == 1:
            y, b, a = y * rng.lognormal(-2.6, 1), 0.0, IMMONIUM[head[0]] * rng.lognormal(-0.5, 0.8)
        elif cut == 2:
            y, b, a = y * 1.5, b * 1.5, b * rng.lognormal(0, 0.9)
        if len(tail) == 1:
            y = max(y, rng.lognormal(-1.1, 0.6) * BASICITY[tail[0]])
        b_mass, y_mass = residues[:cut].sum() + peptide.label, residues[cut:].sum() + masses.WATER
        ions.append((b_mass - masses.CARBON_MONOXIDE, 1, a))
        for mass, height, part, hold, loss, end_boost in (
            (b_mass, b, head, head_hold - 0.1, peptide.losses[:cut].max(), 2.0),
            (y_mass, y, tail, tail_hold, peptide.losses[cut:].max(), 1.0),
        ):
            share = len(part) / count
            pull = appetite + 2.2 * (hold - 1.5) + 4 * (share - 0.75) + 1.5 * (peptide.charge - 2.6)
            doubly = 1 / (1 + np.exp(-pull - rng.normal(0, 0.6))) if peptide.charge > 1 else 0.0
            doubly *= min(len(part) / 6, 1) ** 3
            triply = doubly * share**3 * 0.5 if peptide.charge > 3 else 0.0
            for charge, portion in ((1, 1 - doubly), (2, doubly - triply), (3, triply)):
                if portion > 0.01:
                    level = conditions.neutral_losses * end_boost
                    _add_with_losses(ions, (mass, charge, height * portion), part, loss, level, rng)


@compiled
def _add_with_losses(
    ions: Ions, ion: Ion, letters: IntArray, labile: float, level: float, rng: Generator
) -> None:
    mass, charge, height = ion
    if labile:
        kept = rng.uniform(0.1, 0.9)
        ions.append((mass - labile, charge, height * (1 - kept)))
        height *= kept
    ions.append((mass, charge, height))
    water = min(LOSES_WATER[letters].sum() + 0.1, 1.5) + 4 * (letters[0] == GLUTAMATE)
    ammonia = min(LOSES_AMMONIA[letters].sum(), 1.5) + 4 * (letters[0] == GLUTAMINE)
    for loss, ease in ((masses.WATER, water), (masses.AMMONIA, ammonia)):
        ions.append((mass - loss, charge, height * level * ease * rng.lognormal(-0.5, 0.9)))


@compiled
def _add_internal(
    ions: Ions, peptide: PeptideIon, cleavage: FloatArray, energy: float, rng: Generator
) -> None:
    level, count = energy * rng.lognormal(-2.1, 0.7), len(peptide.letters)
    for first, letter in enumerate(peptide.letters):
        immonium = energy * IMMONIUM[letter] * rng.lognormal(-0.3, 0.8)
        ions.append((peptide.masses[first] - masses.CARBON_MONOXIDE, 1, immonium))
        if BASICITY[letter]:
            ions.append((peptide.masses[first], 1, level * rng.lognormal(0.5, 0.8)))
        for stop in range(first + 2, min(first + 7, count) if first else 0):
            mass, length = peptide.masses[first:stop].sum(), stop - first
            height = level * (cleavage[first - 1] * cleavage[stop - 1] ** 0.5) ** 0.8
            height *= 0.55 ** (length - 2) * rng.lognormal(0, 0.8)
            ions.append((mass, 1, height))
            a_height = height * rng.lognormal(1.2 - length, 0.8)
            ions.append((mass - masses.CARBON_MONOXIDE, 1, a_height))
            ions.append((mass - masses.WATER, 1, height * rng.lognormal(-1.8, 1)))


@compiled
def _peaks(ions: Ions, isotopes: float) -> tuple[FloatArray, FloatArray]:
    mz, height = np.empty((len(ions), 3)), np.empty((len(ions), 3))
    for number, (mass, charge, abundance) in enumerate(ions):
        for isotope in range(3):
            mz[number, isotope] = (mass + isotope * masses.CARBON_13_STEP) / charge + masses.PROTON
            height[number, isotope] = abundance
            abundance *= isotopes * mass / 1900 / (isotope + 1)
    return mz.ravel(), height.ravel()


@compiled
def _noise(
    peptide: PeptideIon, floor: float, is_tof: bool, rng: Generator
) -> tuple[FloatArray, FloatArray]:
    """Noise peaks' m/z and heights. Half are chemical, and have the masses that fragments have."""
    count = int(min(rng.lognormal(5.6 if is_tof else 3.5, 0.8), 900))
    mz = 80 + rng.beta(1.1, 2.6, count) * peptide.masses.sum() * 1.1
    chemical = np.rint(mz[::2]) * masses.PEPTIDE_MASS_UNIT
    mz[::2] = chemical + rng.normal(0.01, 0.035, len(chemical))
    return mz, floor * (1 + rng.lognormal(-0.9, 1.1, count))


@compiled
def _merged(mz: FloatArray, height: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Peaks that the analyser cannot resolve become one."""
    order = np.argsort(mz)
    mz, height = mz[order], height[order]
    for peak in range(1, len(mz)):
        if mz[peak] - mz[peak - 1] < 30e-6 * mz[peak]:
            total = height[peak] + height[peak - 1]
            mz[peak] += (mz[peak - 1] - mz[peak]) * height[peak - 1] / total
            height[peak], height[peak - 1] = total, 0
    return mz[height > 0], height[height > 0]
