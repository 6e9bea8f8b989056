"""One feature table from those of the strips, put in order without a second copy of it."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import to_arrow, to_numpy
from isoflow.detectors.feature_table import Q_DECIMALS, Envelopes, run_features
from isoflow.detectors.lattice.anchors import MAX_SLOT
from isoflow.detectors.lattice.decoys import decoy_q_values
from isoflow.spectra.maps.strips import MzRange
from isoflow.spectra.maps.tiling import MapRange

EXACT = "exact_probability"


def strip_table(run: MapRange, found: Envelopes) -> pa.Table:
    """A strip's features, with the unrounded probabilities from which q-values will come."""
    exact = found.probability[np.argsort(found.mz, kind="stable")]
    return run_features(run, found, np.ones(len(exact))).append_column(EXACT, to_arrow(exact))


def join_strips(
    mz_ranges: list[MzRange], strips: Iterable[tuple[pa.Table, FloatArray]], decoy_share: float
) -> pa.Table:
    """Numbered features with q-values, from each strip's table and its decoys' probabilities."""
    done, decoys, unsettled, reached = [], [], list[pa.Table](), 0.0
    for (_, high), (table, strip_decoys) in zip(mz_ranges, strips, strict=True):
        # Only where it overlaps the strips before does it have to be sorted again.
        overlap = int(np.searchsorted(to_numpy(table["mz"]), reached, "right"))
        mixed = pa.concat_tables([*unsettled, table[:overlap]])
        mixed = mixed.take(to_arrow(np.argsort(to_numpy(mixed["mz"]), kind="stable")))
        table = pa.concat_tables([mixed, table[overlap:]])
        reached = (mz := to_numpy(table["mz"])).max(initial=reached)
        # A monoisotope may lie this far below the strip of its anchor, so neighbours overlap.
        count = int(np.count_nonzero(mz < high - MAX_SLOT - 1))
        done.append(table[:count])
        unsettled = [table[count:]]
        decoys.append(strip_decoys)
    table = pa.concat_tables(done + unsettled)
    q = decoy_q_values(to_numpy(table[EXACT]), np.concatenate(decoys), decoy_share)
    for name, values in (("feature_id", np.arange(1, len(q) + 1)), ("q", q.round(Q_DECIMALS))):
        table = table.set_column(table.column_names.index(name), name, to_arrow(values))
    return table.drop_columns(EXACT)
