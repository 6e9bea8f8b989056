"""Each precursor's best MS/MS spectrum in a study, kept for the report and the library."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import offsets_of
from isoflow.core.columns import column_of, columns_of, to_arrow, to_numpy, with_columns
from isoflow.core.table_parts import PartReader, writing_parts
from isoflow.core.tables import FLAG, FLOAT32, FLOAT64, INT32, TEXT, NoMetadata, TableFormat
from isoflow.identify.psms.tables import SITES_OF_PSM
from isoflow.identify.resolution import sign_of_low_resolution
from isoflow.spectra.msms import ACTIVATION, FRAGMENT_COLUMNS

MAX_PEAKS = 150
ROWS_AT_ONCE = 1000
SCAN_COLUMNS = ("rt_min", "is_ion_trap", "activation")


@dataclass(frozen=True)
class SpectraMetadata:
    runs: Sequence[str] = ()  # in a study's file, the run of each part


_PSM = {
    "native_id": (TEXT, "the spectrum's id in its file"),
    "peptide": (TEXT, "the peptide of which it is the study's best at this charge"),
    "charge": (INT32, "the precursor's charge"),
    "score": (FLOAT64, "the PSM's score"),
}
_SPECTRUM = {
    "rt_min": (FLOAT64, "its retention time, in minutes"),
    "is_ion_trap": (FLAG, "whether it is of low resolution"),
    "mz": (pa.large_list(FLOAT32), f"the m/z of its {MAX_PEAKS} tallest peaks"),
    "intensity": (pa.large_list(FLOAT32), "their intensities"),
}
BEST_PSMS = TableFormat("best PSM", NoMetadata, _PSM | {"sites": SITES_OF_PSM[:2]})
BEST_SPECTRA = TableFormat("best spectrum", SpectraMetadata, _PSM | _SPECTRUM).extended(
    activation=ACTIVATION, sites=SITES_OF_PSM
)

Psm = dict[str, Any]  # a row of BEST_PSMS


def merit(psm: Psm) -> tuple[float, float]:
    """The best PSM is the best-scoring of those that localise their peptide's sites best."""
    placed = (site["probability"] for site in psm["sites"] or () if site["is_placed"])
    return round(sum(placed), 2), -math.inf if psm["score"] is None else psm["score"]


class BestPsms:
    """The best PSM of each peptide at each charge, among the runs that were added."""

    def __init__(self) -> None:
        self._best: dict[tuple[str, int], tuple[str, Psm]] = {}

    def add(self, run: str, matches: pa.Table) -> None:
        """Take in a run's MATCHES that pass. Of equal ones, the first run's stays."""
        for psm in matches.filter(matches["passes"]).select(list(BEST_PSMS.columns)).to_pylist():
            rival = self._best.get(precursor := (psm["peptide"], psm["charge"]))
            if psm["native_id"] and (not rival or merit(psm) > merit(rival[1])):
                self._best[precursor] = run, psm

    def by_run(self) -> dict[str, pa.Table]:
        """BEST_PSMS for each run that has any."""
        found: dict[str, list[Psm]] = {}
        for run, psm in self._best.values():
            found.setdefault(run, []).append(psm)
        return {
            run: BEST_PSMS.build(columns_of(pa.Table.from_pylist(psms, BEST_PSMS.schema)))
            for run, psms in found.items()
        }


def spectra_of(psms: pa.Table, msms: Iterable[pa.Table]) -> pa.Table:
    """BEST_SPECTRA, from one run's BEST_PSMS and the parts of its MSMS."""
    wanted: dict[str, list[int]] = {}
    for psm, native_id in enumerate(psms["native_id"].to_pylist()):
        wanted.setdefault(native_id, []).append(psm)
    found: list[int] = []
    scans: dict[str, list[Any]] = {name: [] for name in (*SCAN_COLUMNS, *FRAGMENT_COLUMNS)}
    for part in msms:
        described = {name: part[name].to_pylist() for name in SCAN_COLUMNS}
        mz, intensity = (to_numpy(pc.list_flatten(part[name])) for name in FRAGMENT_COLUMNS)
        offsets = offsets_of(to_numpy(pc.list_value_length(part["mz"])))
        for row, native_id in enumerate(part["native_id"].to_pylist()):
            for psm in wanted.pop(native_id, []):
                falling = np.argsort(-intensity[offsets[row] : offsets[row + 1]], kind="stable")
                kept = offsets[row] + np.sort(falling[:MAX_PEAKS])
                found.append(psm)
                scans["mz"].append(mz[kept])
                scans["intensity"].append(intensity[kept])
                for name, values in described.items():
                    scans[name].append(values[row])
    columns = columns_of(psms.take(to_arrow(np.array(found, int))))
    for name, values in scans.items():
        columns[name] = column_of(values, BEST_SPECTRA.columns[name][0])
    return BEST_SPECTRA.build(columns)


def join_spectra(files: Mapping[str, Path], output: Path) -> None:
    """Write a study's BEST_SPECTRA from those of its runs. `files` need not exist."""
    runs: list[str] = []
    with writing_parts(BEST_SPECTRA, output, compression="zstd") as parts:
        parts.metadata = SpectraMetadata(runs)
        for run, path in files.items():
            if spectra := BEST_SPECTRA.read_if_present(path):
                is_low = bool(sign_of_low_resolution(spectra))  # not every file marks such scans
                parts.write(with_columns(spectra, is_ion_trap=[is_low] * len(spectra)))
                runs.append(run)


def read_best_spectra(
    path: Path, peptides: Collection[str] | None = None
) -> Iterator[dict[str, Any]]:
    """The rows of a study's BEST_SPECTRA, or those of these `peptides`, each with its `run`."""
    parts = PartReader(BEST_SPECTRA, path)
    for run, part in zip(parts.metadata.runs, parts, strict=True):
        if peptides is not None:
            part = part.filter(pc.is_in(part["peptide"], pa.array(peptides, TEXT)))
        for batch in part.to_batches(ROWS_AT_ONCE):
            # The defaults are for a file of an earlier release.
            yield from ({**BEST_SPECTRA.defaults, **row, "run": run} for row in batch.to_pylist())
