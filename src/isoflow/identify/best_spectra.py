"""Each peptide's best MS/MS spectrum in a study, kept so that it can be seen."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import offsets_of
from isoflow.core.tables import BEST_SPECTRA, column_of, to_arrow, to_numpy

MAX_PEAKS = 150
PSM_COLUMNS = ("native_id", "peptide", "charge", "score")
SCAN_COLUMNS = ("rt_min", "is_ion_trap")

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
    rows, mz, intensity = [], [], []
    for part in msms if wanted else ():
        for row, native_id in enumerate(part["native_id"].to_pylist()):
            for psm in wanted.pop(native_id, []):
                own = {name: to_numpy(part[name][row].values) for name in ("mz", "intensity")}
                kept = np.sort(np.argsort(-own["intensity"], kind="stable")[:MAX_PEAKS])
                mz.append(own["mz"][kept])
                intensity.append(own["intensity"][kept])
                rows.append((*psm, *(part[n][row].as_py() for n in SCAN_COLUMNS)))
    fields = map(BEST_SPECTRA.schema.field, PSM_COLUMNS + SCAN_COLUMNS)
    columns = {f.name: column_of([row[n] for row in rows], f.type) for n, f in enumerate(fields)}
    return BEST_SPECTRA.build(columns | _lists({"mz": mz, "intensity": intensity}))


def _lists(columns: Mapping[str, list[np.ndarray]]) -> dict[str, pa.Array]:
    return {
        name: pa.LargeListArray.from_arrays(
            to_arrow(offsets_of([len(own) for own in arrays])),
            to_arrow(np.concatenate([[], *arrays], dtype=np.float32)),
        )
        for name, arrays in columns.items()
    }
