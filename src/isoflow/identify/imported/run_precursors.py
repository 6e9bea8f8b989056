"""Taking precursors from the run, for results that name only their spectra."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from isoflow.identify.imported.mass_check import Checked, checked
from isoflow.identify.imported.searched_run import Scan, SearchedRun
from isoflow.identify.psms.hits import Hit


def checked_in_run(hits: Sequence[Hit], run: SearchedRun) -> Checked:
    """As `checked`. Of the ways to number spectra, that holds by which most peptides fit."""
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


def _with_precursor(hit: Hit, look_up: Callable[[Hit], Scan | None]) -> Hit:
    if hit.precursor_mz > 0 or not (scan := look_up(hit)):
        return hit
    return replace(hit, native_id=scan.native_id, precursor_mz=scan.precursor_mz)


def _misfits(attempt: Checked) -> int:
    return sum(bool(hit.written) for hit in attempt.hits)
