"""Holding peptides against their precursors, for the files that give no calculated mass."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from isoflow.identify.imported.open_search import mass_excess
from isoflow.identify.imported.searched_run import Scan, SearchedRun
from isoflow.identify.psms.hits import ISOTOPE_TOLERANCE, MAX_ISOTOPE_ERROR, Hit, monoisotopic_mz
from isoflow.peptides.masses import CARBON_13_STEP, PROTON
from isoflow.peptides.modifications import known_shift
from isoflow.peptides.notation import readings, with_unplaced
from isoflow.peptides.proforma import Peptide
from isoflow.peptides.spelling import USUAL_FIXED, Fixed, fixed_names, with_fixed

SAMPLE = 200
MAX_FIXED_SETS = 4  # a SILAC or dimethyl search has one for each channel
CLOSE = 10e-6
NAMED_MISFITS = 3


class Fit(NamedTuple):
    peptide: Peptide
    charge: int
    isotope: int
    error: float  # relative

    @property
    def rank(self) -> tuple[int, bool]:
        """Readings of one rank stay in the order of their likelihood."""
        return abs(self.isotope), abs(self.error) > CLOSE


class Checked(NamedTuple):
    hits: list[Hit]  # those that fit no longer have `written`
    added: Counter[str]  # the confident hits that got each set of fixed modifications


def checked(hits: Sequence[Hit]) -> Checked:
    """Spell each written peptide so that it has its precursor's mass, where that can be done.

    Fixed modifications hold for a whole search, so the set that explains the most is tried first.
    """
    result, added, fixed = list(hits), Counter[str](), list[Fixed]()
    pending = [n for n, hit in enumerate(hits) if hit.written and hit.precursor_mz > 0]
    for _ in range(MAX_FIXED_SETS + 1):
        for n in pending:
            if fit := _best_fit(result[n], fixed):
                result[n] = _explained(result[n], fit)
                added[fixed_names(fixed)] += bool(fixed) and result[n].is_confident_target
        pending = [n for n in pending if result[n].written]
        if not (fixed := _likeliest_fixed([result[n] for n in pending])):
            break
    return Checked(result, +added)


def checked_in_run(hits: Sequence[Hit], run: SearchedRun) -> Checked:
    """As `checked`, with missing precursors from the run, by the spectrum numbering that fits."""
    if all(hit.precursor_mz > 0 for hit in hits):
        return checked(hits)
    attempts = []
    for look_up in run.numberings():
        attempts.append(checked([_with_precursor(hit, look_up) for hit in hits]))
        if 2 * _misfits(attempts[-1]) < len(hits):
            break
    best = min(attempts, key=_misfits)
    # A spectrum that the peptide does not fit is not known to be its own.
    pairs = zip(hits, best.hits, strict=True)
    kept = [old if new.written and not old.precursor_mz > 0 else new for old, new in pairs]
    return best._replace(hits=kept)


def exact_fits(hits: Sequence[Hit]) -> float:
    """The share that fits at the monoisotope, in a sample of the hits."""
    some = checked(_sample(hits)).hits
    exact = [not hit.written and abs(hit.mz - hit.precursor_mz) < 1e-4 for hit in some]
    return sum(exact) / max(len(some), 1)


def settled(hits: Sequence[Hit], added: Counter[str]) -> tuple[list[Hit], list[str]]:
    """After `checked`: the hits, and warnings of what was added and of what does not fit."""
    confident = [hit for hit in hits if hit.is_confident_target]
    misfits = [hit for hit in confident if hit.written and hit.precursor_mz > 0]
    warnings = [
        f"{count:,} of {len(confident):,} PSMs fit their m/z only with fixed {names}, so that "
        "was added."
        for names, count in added.items()
    ]
    if misfits:
        examples = "; ".join(map(_described, misfits[:NAMED_MISFITS]))
        warnings.append(
            f"{len(misfits):,} of {len(confident):,} peptides do not fit their m/z ({examples}). "
            "Check their modifications and charges."
        )
    if 2 * len(misfits) < len(confident):  # otherwise the masses mean nothing
        hits = [_with_known_excess(hit) if hit.written else hit for hit in hits]
    return list(hits), warnings


def _with_precursor(hit: Hit, look_up: Callable[[Hit], Scan | None]) -> Hit:
    if hit.precursor_mz > 0 or not (scan := look_up(hit)):
        return hit
    return replace(hit, native_id=scan.native_id, precursor_mz=scan.precursor_mz)


def _misfits(attempt: Checked) -> int:
    return sum(bool(hit.written) for hit in attempt.hits)


def _sample(hits: Sequence[Hit]) -> Sequence[Hit]:
    best = [hit for hit in hits if hit.is_confident_target] or hits
    return best[:: len(best) // SAMPLE + 1]


def _likeliest_fixed(hits: Sequence[Hit]) -> list[Fixed]:
    """The fixed set that fits most monoisotopes. A dalton more is often another modification."""

    def votes(fixed: list[Fixed]) -> int:
        fits = (_best_fit(hit, fixed) for hit in some)
        return sum(fit is not None and fit.isotope == 0 for fit in fits)

    some = _sample(hits)
    best = max(USUAL_FIXED, key=votes)
    if votes(best):
        return best
    usual = USUAL_FIXED[0]
    return usual if any(_best_fit(hit, usual) for hit in some) else []


def _best_fit(hit: Hit, fixed: Sequence[Fixed]) -> Fit | None:
    return min(_fits(hit, fixed), key=lambda fit: fit.rank, default=None)


def _fits(hit: Hit, fixed: Sequence[Fixed]) -> Iterator[Fit]:
    for peptide in readings(hit.written):
        if fixed:
            shifts = with_fixed(peptide.sequence, peptide.shifts, fixed)
            peptide = peptide._replace(shifts=tuple(shifts))
        if not (mass := peptide.mass) > 0 or hit.precursor_mz <= PROTON:
            continue
        charge = hit.charge or max(round(mass / (hit.precursor_mz - PROTON)), 1)
        excess = (hit.precursor_mz - PROTON) * charge - mass
        isotope = round(excess / CARBON_13_STEP)
        error = (excess - isotope * CARBON_13_STEP) / mass
        if -1 <= isotope <= MAX_ISOTOPE_ERROR and abs(error) <= ISOTOPE_TOLERANCE:
            yield Fit(peptide, charge, isotope, error)


def _explained(hit: Hit, fit: Fit) -> Hit:
    mz = monoisotopic_mz((hit.precursor_mz - PROTON) * fit.charge, fit.peptide.mass, fit.charge)
    return replace(hit, peptide=str(fit.peptide), charge=fit.charge, mz=mz, written="")


def _with_known_excess(hit: Hit) -> Hit:
    """Add a known modification's mass, lest a modified form be counted with the plain peptide."""
    tolerance = ISOTOPE_TOLERANCE * hit.precursor_mz * hit.charge
    shift = known_shift(mass_excess(hit, hit.precursor_mz), tolerance)
    return replace(hit, peptide=with_unplaced(hit.peptide, shift)) if shift else hit


def _described(hit: Hit) -> str:
    excess = mass_excess(hit, hit.precursor_mz)
    fault = "is not understood" if math.isnan(excess) else f"leaves {excess:+.3f} Da"
    return f"{hit.written} at {hit.precursor_mz:.4f} {fault}"
