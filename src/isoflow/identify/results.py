"""Importing another engine's results, and holding them against the run they should belong to."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pyarrow as pa

from isoflow.chemistry import CARBON_13_STEP
from isoflow.errors import FileError
from isoflow.files import read_head
from isoflow.identify.hits import MAX_ISOTOPE_ERROR, Hit, confident, psm_table
from isoflow.identify.pepxml import read_pepxml
from isoflow.identify.plain import read_plain_table
from isoflow.spectra.formats import run_name
from isoflow.spectra.reader import build_msms, read_spectra
from isoflow.spectra.spectrum import Spectrum

PRECURSOR_TOLERANCE = 0.05  # m/z
TIME_SLACK = 0.5  # minutes


@dataclass(frozen=True)
class SearchedRun:
    name: str
    rt_range: tuple[float, float]
    msms: pa.Table

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.of(path, list(read_spectra(path, {1, 2})))

    @classmethod
    def of(cls, path: Path, spectra: list[Spectrum]) -> Self:
        if not spectra:
            raise FileError(path, "it has no spectra", "Give the run that was searched")
        times = [spectrum.rt for spectrum in spectra]
        return cls(run_name(path), (min(times), max(times)), build_msms(spectra))


def import_psms(path: Path, fdr: float, run: SearchedRun | None = None) -> pa.Table:
    """The confident PSMs of a pepXML file or a plain table, recognised by content."""
    head = read_head(path)
    if b"<msms_pipeline_analysis" in head:
        hits, rule = confident(_hits_of_run(path, read_pepxml(path), run), fdr)
    elif head.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"<", b"MIME-Version")):
        raise FileError(path, "it is neither pepXML nor a table", "Export the results as pepXML")
    else:
        hits = [hit for hit in read_plain_table(path) if not (hit.is_decoy or hit.q > fdr)]
        rule = "the table as given" + (f", q <= {fdr:g}" if any(h.q >= 0 for h in hits) else "")
    if run:
        hits = list(_with_times(path, hits, run))
        _check_times(path, hits, run)
    return psm_table(hits, rule)


def _hits_of_run(path: Path, runs: dict[str, list[Hit]], run: SearchedRun | None) -> list[Hit]:
    if len(runs) <= 1:
        return next(iter(runs.values()), [])
    if run is None or run.name not in runs:
        remedy = "Give it together with a spectra file that is named after one of them"
        raise FileError(path, f"it covers several runs ({', '.join(runs)})", remedy)
    return runs[run.name]


def _with_times(path: Path, hits: list[Hit], run: SearchedRun) -> Iterator[Hit]:
    """Engines number scans by id or by position, so the precursor has to confirm a look-up."""
    scans = run.msms.select(["native_id", "position", "rt_min", "precursor_mz"]).to_pylist()
    by_name = defaultdict(list)
    for scan in scans:
        by_name[scan["native_id"]].append(scan)
        if number := re.search(r"\b(?:scan|spectrum|scanId)=(\d+)", scan["native_id"]):
            by_name[int(number[1])].insert(0, scan)
        by_name[scan["position"] + 1].append(scan)
    for hit in hits:
        if not math.isnan(hit.rt_min):
            yield hit
            continue
        options = by_name[hit.native_id] + by_name[hit.scan]
        found = next((s for s in options if _is_precursor(hit, s["precursor_mz"])), None)
        if found is None:
            cause = f"it gives no time for '{hit.native_id}', and {run.name} has no such spectrum"
            raise FileError(path, cause, "Check that these results come from this run")
        yield replace(hit, native_id=found["native_id"], rt_min=found["rt_min"])


def _is_precursor(hit: Hit, precursor_mz: float) -> bool:
    return any(
        abs(hit.mz + steps * CARBON_13_STEP / hit.charge - precursor_mz) < PRECURSOR_TOLERANCE
        for steps in range(-1, MAX_ISOTOPE_ERROR + 1)
    )


def _check_times(path: Path, hits: list[Hit], run: SearchedRun) -> None:
    first, last = run.rt_range

    def most_fit(units_per_minute: float) -> bool:
        times = (hit.rt_min / units_per_minute for hit in hits)
        return 2 * sum(first - TIME_SLACK <= rt <= last + TIME_SLACK for rt in times) >= len(hits)

    if not most_fit(1):
        cause = f"most of its times lie outside {run.name} ({first:.1f} to {last:.1f} min)"
        if most_fit(60):
            raise FileError(path, cause, "They look like seconds; give minutes")
        raise FileError(path, cause, "Check that these results come from this run")
