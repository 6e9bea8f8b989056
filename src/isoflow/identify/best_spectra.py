"""Each peptide's best MS/MS spectrum in a study, kept so that it can be seen."""

import math
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from isoflow.core.columns import column_of, to_numpy
from isoflow.core.tables import BEST_SPECTRA

MAX_PEAKS = 150
PSM_COLUMNS = ("native_id", "peptide", "charge", "score")
SCAN_COLUMNS = ("rt_min", "is_ion_trap")
PEAK_COLUMNS = ("mz", "intensity")

Psm = tuple[str, str, int, float | None]  # as PSM_COLUMNS


class BestPsms:
    def __init__(self) -> None:
        self._best: dict[str, tuple[float, str, Psm]] = {}

    def add(self, run: str, matches: pa.Table) -> None:
        """Of equal scores, the first run's stays."""
        passing = matches.filter(matches["passes"])
        columns = (passing[n].to_pylist() for n in PSM_COLUMNS)
        for psm in zip(*columns, strict=True):
            native_id, peptide, _, score = psm
            score = -math.inf if score is None else score
            if native_id and (peptide not in self._best or score > self._best[peptide][0]):
                self._best[peptide] = score, run, psm

    def by_run(self) -> dict[str, list[Psm]]:
        found: dict[str, list[Psm]] = {}
        for _, run, psm in self._best.values():
            found.setdefault(run, []).append(psm)
        return found


def spectra_of(psms: Iterable[Psm], msms: Iterable[pa.Table]) -> pa.Table:
    """BEST_SPECTRA, from the parts of one run's MSMS. A spectrum keeps its tallest peaks."""
    wanted: dict[str, list[Psm]] = {}
    for psm in psms:
        wanted.setdefault(psm[0], []).append(psm)
    rows = []
    for part in msms if wanted else ():
        for row, native_id in enumerate(part["native_id"].to_pylist()):
            for psm in wanted.pop(native_id, []):
                mz, intensity = (to_numpy(part[name][row].values) for name in PEAK_COLUMNS)
                kept = np.sort(np.argsort(-intensity, kind="stable")[:MAX_PEAKS])
                scan = (part[name][row].as_py() for name in SCAN_COLUMNS)
                rows.append((*psm, *scan, mz[kept], intensity[kept]))
    fields = enumerate(map(BEST_SPECTRA.schema.field, PSM_COLUMNS + SCAN_COLUMNS + PEAK_COLUMNS))
    columns = {field.name: column_of([row[n] for row in rows], field.type) for n, field in fields}
    return BEST_SPECTRA.build(columns)
