"""Spelling an engine's peptide so that it has the mass that the engine gave it.

Many formats leave fixed modifications out of the peptide, and MaxQuant states them nowhere.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, product

from isoflow.peptides.modifications import ALKYLATIONS, AMINE_LABELS, COMMON, SHIFTS, known_shift
from isoflow.peptides.notation import neutral_mass, with_unplaced
from isoflow.peptides.proforma import C_TERM, N_TERM, proforma

MASS_TOLERANCE = 0.012  # Da; engines round masses, and some add them in single precision
MAX_DECLARED = 8

Fixed = tuple[str, float]  # the sites, as residues, N_TERM or C_TERM, and the shift on each

SILAC_LABELS = (("Label:13C(6)15N(2)", "Label:13C(6)15N(4)"), ("Label:2H(4)", "Label:13C(6)"))
USUAL_FIXED: list[list[Fixed]] = [
    cysteine + label
    for label, cysteine in product(
        [[]]
        + [[("K" + N_TERM, SHIFTS[name])] for name in AMINE_LABELS]
        + [[("K", SHIFTS[lysine]), ("R", SHIFTS[arginine])] for lysine, arginine in SILAC_LABELS],
        [[("C", SHIFTS[name])] for name in ALKYLATIONS] + [[]],
    )
]


def spell(sequence: str, shifts: Sequence[float], mass: float, fixed: Sequence[Fixed] = ()) -> str:
    """ProForma for a peptide whose neutral mass the engine calculated as `mass`.

    `shifts` covers the N-terminus, each residue and the C-terminus, with NaN for a modification
    of unknown mass. `fixed` is what the file declares. Mass that nothing explains stays in the
    peptide as a shift without a site.
    """
    if not (sequence.isascii() and sequence.isalpha() and sequence.isupper()):
        raise ValueError(f"'{sequence}' is not a peptide")
    if len(shifts) != len(sequence) + 2:
        raise ValueError(f"the modifications do not fit the length of {sequence}")
    unknown = [place for place, shift in enumerate(shifts) if math.isnan(shift)]
    stated = [0 if math.isnan(shift) else shift for shift in shifts]
    added_mass = mass - neutral_mass(sequence)
    if math.isnan(added_mass):
        if unknown:
            raise ValueError(f"{sequence} has a modification of unknown mass")
        return _proforma(sequence, _applied(sequence, stated, fixed, unknown, stacks=False))
    for option in _options(sequence, stated, fixed, unknown):
        rest = added_mass - sum(option)
        if unknown and (share := known_shift(rest / len(unknown))):
            return _proforma(sequence, [share if p in unknown else s for p, s in enumerate(option)])
        if not unknown and abs(rest) < MASS_TOLERANCE:
            return _proforma(sequence, option)
    option = _applied(sequence, stated, fixed, unknown, stacks=False)
    if len(unknown) == 1 and (fixed or "C" not in sequence or stated[sequence.find("C") + 1]):
        option[unknown[0]] = added_mass - sum(option)
        return _proforma(sequence, option)
    return with_unplaced(_proforma(sequence, option), added_mass - sum(option))


def with_fixed(sequence: str, shifts: Sequence[float], fixed: Sequence[Fixed]) -> list[float]:
    """The shifts, with the `fixed` modifications added on the sites that carry nothing yet."""
    return _applied(sequence, list(shifts), fixed, [], stacks=False)


def fixed_names(fixed: Sequence[Fixed]) -> str:
    """Fixed modifications in words, such as 'Carbamidomethyl (C) and TMT6plex (K, N-term)'."""
    names = {SHIFTS[name]: name for name in reversed(COMMON)}
    return " and ".join(
        f"{names[shift]} ({', '.join(sites).replace(N_TERM, 'N-term')})" for sites, shift in fixed
    )


def no_shifts(sequence: str) -> list[float]:
    """The shifts of an unmodified peptide: 0 for each terminus and each residue."""
    return [0.0] * (len(sequence) + 2)


def residue_place(sequence: str, position: str) -> int:
    """The index into a list of shifts of a residue's position, counted from 1."""
    if not 1 <= int(position) <= len(sequence):
        raise ValueError(f"{sequence} has no residue {position}")
    return int(position)


def _options(
    sequence: str, stated: list[float], fixed: Sequence[Fixed], unknown: list[int]
) -> Iterator[list[float]]:
    """The shifts to try. A declared modification may not apply everywhere, so subsets count."""
    if not unknown:
        yield stated
    declared = fixed[:MAX_DECLARED]
    for size, stacks in product(range(len(declared), 0, -1), (False, True)):
        for subset in combinations(declared, size):
            yield _applied(sequence, stated, subset, unknown, stacks)
    for usual in () if fixed else USUAL_FIXED:
        yield _applied(sequence, stated, usual, unknown, stacks=False)
    yield stated


def _applied(
    sequence: str, stated: list[float], fixed: Sequence[Fixed], unknown: list[int], stacks: bool
) -> list[float]:
    shifts = list(stated)
    for place, site in enumerate(N_TERM + sequence + C_TERM):
        if place not in unknown and (stacks or not stated[place]):
            shifts[place] += sum(shift for sites, shift in fixed if site in sites)
    return shifts


def _proforma(sequence: str, shifts: Sequence[float]) -> str:
    return proforma(sequence, shifts[1:-1], shifts[0], shifts[-1])
