"""Anchors: the seeds that IsoDetecting keeps, as they pass to IsoGrouping in a table."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.columns import to_arrow, to_numpy
from isoflow.core.processor import CPU, Processor
from isoflow.detectors.detections import ANCHORS
from isoflow.detectors.lattice.seeds import Seeds
from isoflow.spectra.maps.strips import MzRange

MAX_SLOT = 6  # isotopes on either side of an anchor
N_SLOTS = 2 * MAX_SLOT + 1
PREDICTIONS = ("p_mono", "p_second", "p_later", "p_rival")


class Anchors(NamedTuple):
    seeds: Seeds
    predictions: FloatArray  # IsoDetecting's, as in PREDICTIONS

    @classmethod
    def of(cls, table: pa.Table) -> "Anchors":
        return cls(seeds_of(table), np.column_stack([to_numpy(table[n]) for n in PREDICTIONS]))

    def to_table(self, is_decoy: bool) -> pa.Table:
        columns = self.seeds._asdict() | dict(zip(PREDICTIONS, self.predictions.T, strict=True))
        columns["is_decoy"] = np.full(len(self.predictions), is_decoy, np.int8)
        return ANCHORS.build({name: to_arrow(column) for name, column in columns.items()})

    def select(self, rows: IntArray, processor: Processor = CPU) -> "Anchors":
        return Anchors(self.seeds.select(rows, processor), processor.take(self.predictions, rows))


class Hypotheses(NamedTuple):
    """What IsoGrouping's network makes of anchors: an envelope for each."""

    isotope: IntArray  # which isotope the anchor is; 0 is the monoisotope
    probability: FloatArray  # 0 where it is too low, or is not known yet
    shares: FloatArray  # of the signal in each slot about the anchor

    @classmethod
    def unknown(cls, count: int, processor: Processor = CPU) -> "Hypotheses":
        shares = processor.empty((count, N_SLOTS), np.float32)
        return cls(processor.empty(count, np.int8), processor.zeros(count, np.float32), shares)

    @classmethod
    def of(cls, table: pa.Table) -> "Hypotheses | None":
        """Those that `added_to` gave the table, if it did."""
        if "shares" not in table.column_names:
            return None
        lists = table["shares"]
        shares = to_numpy(pa.chunked_array([c.flatten() for c in lists.chunks], pa.float32()))
        own = to_numpy(table["isotope"]), to_numpy(table["probability"])
        return cls(*own, shares.reshape(-1, N_SLOTS))

    def added_to(self, table: pa.Table) -> pa.Table:
        """A table that has their anchors in their order, with further columns for them."""
        lists = pa.FixedSizeListArray.from_arrays(to_arrow(self.shares.ravel()), N_SLOTS)
        table = table.append_column("isotope", to_arrow(self.isotope))
        table = table.append_column("probability", to_arrow(self.probability))
        return table.append_column("shares", lists)

    def select(self, rows: IntArray, processor: Processor = CPU) -> "Hypotheses":
        return Hypotheses._make(processor.take(column, rows) for column in self)


def seeds_of(table: pa.Table) -> Seeds:
    return Seeds._make(to_numpy(table[name]) for name in Seeds._fields)


def anchors_around(
    mz_ranges: Iterable[MzRange], margin: float, strips: Iterable[pa.Table]
) -> Iterator[list[pa.Table]]:
    """The targets and the decoys within `margin` m/z of each range, read only as needed."""
    coming = map(_targets_and_decoys, strips)
    held, reached = next(coming), -np.inf
    for low, high in mz_ranges:
        while reached < high + margin and (more := next(coming, None)):
            held = list(map(_joined, held, more))
            reached = max([reached, *(table["mz"][-1].as_py() for table in more if len(table))])
        reach = [low - margin, high + margin]
        bounds = [np.searchsorted(to_numpy(table["mz"]), reach) for table in held]
        yield [table[start:stop] for table, (start, stop) in zip(held, bounds, strict=True)]
        held = [table[start:] for table, (start, _) in zip(held, bounds, strict=True)]


def _targets_and_decoys(strip: pa.Table) -> list[pa.Table]:
    n_targets = len(strip) - np.count_nonzero(to_numpy(strip["is_decoy"]))
    return [strip[:n_targets], strip[n_targets:]]


def _joined(one: pa.Table, other: pa.Table) -> pa.Table:
    """If a card made only one of them, the CPU makes the hypotheses of both."""
    names = min(one.column_names, other.column_names, key=len)
    return pa.concat_tables([one.select(names), other.select(names)])
