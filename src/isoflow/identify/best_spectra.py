"""Each peptide's best MS/MS spectrum in a study, kept so that it can be seen."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from isoflow.core.columns import column_of, to_numpy, with_columns
from isoflow.core.table_parts import writing_parts
from isoflow.core.tables import FLAG, FLOAT32, FLOAT64, INT32, TEXT, NoMetadata, TableFormat
from isoflow.identify.resolution import sign_of_low_resolution
from isoflow.spectra.msms import FRAGMENT_COLUMNS

MAX_PEAKS = 150
SCAN_COLUMNS = ("rt_min", "is_ion_trap")


@dataclass(frozen=True)
class SpectraMetadata:
    runs: Sequence[str] = ()  # in a study's file, the run of each part


_PSM = {
    "native_id": (TEXT, "the spectrum's id in its file"),
    "peptide": (TEXT, "the peptide of which it is the study's best"),
    "charge": (INT32, "the precursor's charge"),
    "score": (FLOAT64, "the PSM's score"),
}
_SPECTRUM = {
    "rt_min": (FLOAT64, "its retention time, in minutes"),
    "is_ion_trap": (FLAG, "whether it is of low resolution"),
    "mz": (pa.large_list(FLOAT32), f"the m/z of its {MAX_PEAKS} tallest peaks"),
    "intensity": (pa.large_list(FLOAT32), "their intensities"),
}
BEST_PSMS = TableFormat("best PSM", NoMetadata, _PSM)
BEST_SPECTRA = TableFormat("best spectrum", SpectraMetadata, _PSM | _SPECTRUM)

Psm = tuple[str, str, int, float | None]  # a row of BEST_PSMS


class BestPsms:
    """The best PSM of each peptide, among the runs that were added."""

    def __init__(self) -> None:
        self._best: dict[str, tuple[float, str, Psm]] = {}

    def add(self, run: str, matches: pa.Table) -> None:
        """Take in a run's MATCHES that pass. Of equal scores, the first run's stays."""
        for psm in _rows(matches.filter(matches["passes"])):
            native_id, peptide, _, score = psm
            score = -math.inf if score is None else score
            if native_id and (peptide not in self._best or score > self._best[peptide][0]):
                self._best[peptide] = score, run, psm

    def by_run(self) -> dict[str, pa.Table]:
        """BEST_PSMS for each run that has any."""
        found: dict[str, list[Psm]] = {}
        for _, run, psm in self._best.values():
            found.setdefault(run, []).append(psm)
        return {run: _table(BEST_PSMS, psms) for run, psms in found.items()}


def spectra_of(psms: pa.Table, msms: Iterable[pa.Table]) -> pa.Table:
    """BEST_SPECTRA, from one run's BEST_PSMS and the parts of its MSMS."""
    wanted: dict[str, list[Psm]] = {}
    for psm in _rows(psms):
        wanted.setdefault(psm[0], []).append(psm)
    rows = []
    for part in msms:
        for row, native_id in enumerate(part["native_id"].to_pylist()):
            for psm in wanted.pop(native_id, []):
                mz, intensity = (to_numpy(part[name][row].values) for name in FRAGMENT_COLUMNS)
                kept = np.sort(np.argsort(-intensity, kind="stable")[:MAX_PEAKS])
                scan = (part[name][row].as_py() for name in SCAN_COLUMNS)
                rows.append((*psm, *scan, mz[kept], intensity[kept]))
    return _table(BEST_SPECTRA, rows)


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


def _rows(psms: pa.Table) -> Iterable[Psm]:
    return zip(*(psms[name].to_pylist() for name in BEST_PSMS.columns), strict=True)


def _table(kind: TableFormat[Any], rows: Sequence[Sequence[Any]]) -> pa.Table:
    fields = enumerate(kind.schema)
    return kind.build({f.name: column_of([row[n] for row in rows], f.type) for n, f in fields})
