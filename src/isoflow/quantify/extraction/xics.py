"""The chromatograms of identified precursors, kept with their boundaries to be looked at."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray, expand_ranges, offsets_of
from isoflow.core.columns import to_numpy
from isoflow.core.table_parts import PartReader, PartWriter
from isoflow.core.tables import NoMetadata
from isoflow.quantify.extraction.chromatograms import DECOY, Chromatograms
from isoflow.quantify.extraction.tables import XICS
from isoflow.quantify.linking.consensus import ConsensusFeatures

KEPT_ISOTOPES = 3
TOP_LEVEL = 255
GROUP_ROWS = 1024


class XicWriter:
    def __init__(self, parts: PartWriter[NoMetadata], linked: ConsensusFeatures) -> None:
        """`linked` still has its decoys, which `ion_id` does not count."""
        is_target = ~linked.features["is_decoy"].to_numpy(bool)
        self._parts = parts
        self._ion_id = np.where(is_target & linked.has_peptide, np.cumsum(is_target), 0)

    def add(self, number: int, table: pa.Table, run: Chromatograms, bounds: FloatArray) -> None:
        """One run's CHROMATOGRAMS, with the start and the end of each target's integration."""
        ion_id, sizes = self._ion_id[run.consensus], np.diff(run.offsets)
        rows = np.flatnonzero((ion_id > 0) & (run.kind != DECOY) & (sizes > 0))
        if not len(rows):
            return
        owner, points = expand_ranges(run.offsets[rows], run.offsets[rows + 1])
        offsets, intensity = offsets_of(sizes[rows]), run.intensity[points, 1 : 1 + KEPT_ISOTOPES]
        height = np.maximum.reduceat(intensity.ravel(), KEPT_ISOTOPES * offsets[:-1])
        relative = intensity / height.clip(min=1e-30)[owner, None]
        levels = np.rint(TOP_LEVEL * np.sqrt(relative)).astype(np.uint8)
        rt = run.rt[points + (run.first_scan - run.offsets[:-1])[rows][owner]].astype(np.float32)
        columns = {
            "ion_id": ion_id[rows],
            "run": np.full(len(rows), number),
            "first_isotope": to_numpy(table["first_isotope"])[rows] + 1,
            "rt_start": bounds[rows, 0].astype(np.float32),
            "rt_end": bounds[rows, 1].astype(np.float32),
            "height": height,
            "rt": pa.LargeListArray.from_arrays(offsets, rt),
            "levels": pa.LargeListArray.from_arrays(KEPT_ISOTOPES * offsets, levels.ravel()),
        }
        self._parts.write(XICS.build(columns), GROUP_ROWS)


def read_xics(path: Path, ion_ids: Collection[int], runs: Collection[int]) -> pd.DataFrame:
    """The XICS of these consensus features in these `runs`, which are places in the sheet."""
    parts, tables = PartReader(XICS, path), [XICS.empty()]
    wanted = pa.array(list(ion_ids), pa.int32())
    for group in np.flatnonzero(np.isin(parts.ranges("run")[:, 0], list(runs))).tolist():
        is_wanted = pc.is_in(parts.read([group], ["ion_id"])["ion_id"], wanted)
        if pc.any(is_wanted).as_py():
            tables.append(parts.read([group]).filter(is_wanted))
    frame: pd.DataFrame = pa.concat_tables(tables).to_pandas()
    return frame
