"""One feature table from those of the strips, put in order without a second copy of it."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import to_arrow, to_numpy
from isoflow.detectors.feature_table import Q_DECIMALS, Envelopes, run_features
from isoflow.spectra.maps.tiling import MapRange

EXACT = "exact_probability"


class OrderedFeatures:
    """A feature's monoisotope may lie below the strip of its anchor, so neighbours overlap."""

    def __init__(self) -> None:
        self._done: list[pa.Table] = []
        self._open: list[pa.Table] = []

    @staticmethod
    def part(run: MapRange, found: Envelopes) -> pa.Table:
        """A strip's table, as `add` takes it."""
        exact = found.probability[np.argsort(found.mz, kind="stable")]
        return run_features(run, found, np.ones(len(exact))).append_column(EXACT, to_arrow(exact))

    def add(self, part: pa.Table, complete_below: float) -> None:
        """No later part has an m/z under `complete_below`."""
        table = pa.concat_tables([*self._open, part])
        mz = to_numpy(table["mz"])
        table = table.take(to_arrow(np.argsort(mz, kind="stable")))
        count = int(np.count_nonzero(mz < complete_below))
        self._done.append(table[:count])
        self._open = [table[count:]]

    def finish(self, q_values: Callable[[FloatArray], FloatArray]) -> pa.Table:
        """Numbered, and with the q-values that all their probabilities give."""
        table = pa.concat_tables(self._done + self._open)
        q = q_values(to_numpy(table[EXACT])).round(Q_DECIMALS)
        for name, values in (("feature_id", np.arange(1, len(q) + 1)), ("q", q)):
            table = table.set_column(table.column_names.index(name), name, to_arrow(values))
        return table.drop_columns(EXACT)
