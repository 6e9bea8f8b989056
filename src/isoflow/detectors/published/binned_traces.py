"""Binned traces: mass traces whose elution profiles are averaged into rows of retention time."""

from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray, expand_ranges, offsets_of
from isoflow.core.columns import to_arrow, to_numpy
from isoflow.detectors.detections import BINNED_TRACES
from isoflow.spectra.maps.mass_traces import find_mass_traces
from isoflow.spectra.maps.run_statistics import RunStatistics
from isoflow.spectra.maps.tiling import Tile

ROWS_PER_PEAK = 4  # at half height, so that a whole peak fits the papers' 15 rows
MIN_WIDTH_SHARE = 0.15  # of the run's usual width, in points; a shorter trace is noise
BRIGHTNESS_SCALE = 5.0  # the logarithm of a signal 150 times the noise


def row_scans(statistics: RunStatistics) -> int:
    """How many scans make a row."""
    return max(1, round(statistics.peak_width / ROWS_PER_PEAK))


def row_sums(values: FloatArray, statistics: RunStatistics) -> FloatArray:
    """Each row's sum of `values`, of which there is one for each scan."""
    return np.add.reduceat(values, np.arange(0, len(values), row_scans(statistics)))


class Points(NamedTuple):
    """The cells of traces that hold signal."""

    trace: IntArray
    row: IntArray
    brightness: FloatArray


class BinnedTraces(NamedTuple):
    """Traces by m/z. Trace i has the cells offsets[i]:offsets[i + 1], in the rows from row[i]."""

    mz: FloatArray
    first: IntArray  # scans, inclusive
    apex: IntArray
    last: IntArray
    row: IntArray
    apex_row: IntArray
    height: FloatArray
    faintest: FloatArray
    mobility: FloatArray  # 0 without ion mobility, as is its spread
    mobility_spread: FloatArray
    offsets: IntArray
    cell_intensity: FloatArray  # the mean over the row's scans; 0 in a gap
    cell_brightness: FloatArray  # what networks see: log(1 + S/N) / BRIGHTNESS_SCALE

    @classmethod
    def of(cls, tile: Tile) -> "BinnedTraces":
        return bin_traces(tile)[0]

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        cells = {name: table[name].combine_chunks() for name in _PER_CELL}
        columns: dict[str, Any] = {name: to_numpy(table[name]) for name in _PER_TRACE}
        columns |= {name: to_numpy(lists.flatten()) for name, lists in cells.items()}
        lengths = to_numpy(cells["cell_intensity"].value_lengths())
        return cls(offsets=offsets_of(lengths), **columns)

    def to_table(self, predictions: FloatArray) -> pa.Table:
        """The traces as BINNED_TRACES, each with its row of `predictions`."""
        columns = {name: to_arrow(getattr(self, name)) for name in _PER_TRACE}
        for name in _PER_CELL:
            columns[name] = _lists(self.offsets, getattr(self, name))
        starts = predictions.shape[1] * np.arange(len(predictions) + 1)
        columns["verdict"] = _lists(starts, predictions.astype("f4").ravel())
        return BINNED_TRACES.build(columns)

    def select(self, rows: IntArray) -> "BinnedTraces":
        starts, stops = self.offsets[rows], self.offsets[rows + 1]
        _, cells = expand_ranges(starts, stops)
        columns: dict[str, Any] = {
            name: column[cells if name in _PER_CELL else rows]
            for name, column in self._asdict().items()
        }
        return BinnedTraces(**columns)._replace(offsets=offsets_of(stops - starts))

    def within(self, low: float, high: float) -> IntArray:
        """The traces with low <= m/z < high."""
        start, stop = np.searchsorted(self.mz, [low, high])
        return np.arange(start, stop)

    def points(self, low: float = 0, high: float = np.inf) -> Points:
        """The cells with signal from `low` to `high` m/z, trace by trace."""
        traces = self.within(low, high)
        owner, cell = expand_ranges(self.offsets[traces], self.offsets[traces + 1])
        row = (self.row[traces] - self.offsets[traces])[owner] + cell
        kept = self.cell_brightness[cell] > 0
        return Points(traces[owner[kept]], row[kept], self.cell_brightness[cell[kept]])

    def vote(self, points: Points, values: FloatArray) -> FloatArray:
        """For each trace the mean of its points' rows of values. Bright points count most."""
        weight = points.brightness.astype(float) ** 2
        total = np.maximum(np.bincount(points.trace, weight, len(self.mz)), 1e-30)
        sums = [np.bincount(points.trace, weight * column, len(self.mz)) for column in values.T]
        return np.asarray(np.column_stack(sums) / total[:, None])


_PER_CELL = ("cell_intensity", "cell_brightness")
_PER_TRACE = BinnedTraces._fields[: BinnedTraces._fields.index("offsets")]


def _lists(offsets: IntArray, values: FloatArray) -> pa.Array:
    return pa.LargeListArray.from_arrays(to_arrow(offsets), to_arrow(values))


def predictions_of(table: pa.Table, width: int) -> FloatArray:
    return to_numpy(table["verdict"].combine_chunks().flatten()).reshape(len(table), width)


def bin_traces(tile: Tile) -> tuple[BinnedTraces, IntArray]:
    """The binned traces of a tile with its halo, and for each of its peaks the trace or -1."""
    peaks, statistics = tile.peaks, tile.statistics
    mass_traces = find_mass_traces(
        peaks, statistics.tolerance_ppm, statistics.peak_width, statistics.mobility_reach
    )
    kept = np.flatnonzero(np.diff(mass_traces.offsets) >= MIN_WIDTH_SHARE * statistics.peak_width)
    kept = kept[np.lexsort((mass_traces.first[kept], mass_traces.mz[kept]))]
    trace, position = expand_ranges(mass_traces.offsets[kept], mass_traces.offsets[kept + 1])
    peak = mass_traces.points[position]
    trace_of = np.full(len(peaks.mz), -1)
    trace_of[peak] = trace

    stride = row_scans(statistics)
    scan = np.repeat(np.arange(len(peaks.rt)), np.diff(peaks.offsets))[peak]
    first, apex, last = mass_traces.first[kept], mass_traces.apex[kept], mass_traces.last[kept]
    offsets = offsets_of(last // stride - first // stride + 1)
    cell = (offsets[:-1] - first // stride)[trace] + scan // stride
    scans_in_row = row_sums(np.ones(len(peaks.rt)), statistics)
    share = peaks.intensity[peak] / scans_in_row[scan // stride]
    intensity = np.bincount(cell, share, offsets[-1])
    snr = np.bincount(cell, share / statistics.noise[scan], offsets[-1])
    faintest = np.full(len(kept), np.inf, np.float32)
    np.minimum.at(faintest, trace, peaks.intensity[peak])
    traces = BinnedTraces(
        mz=mass_traces.mz[kept],
        first=first,
        apex=apex,
        last=last,
        row=first // stride,
        apex_row=apex // stride,
        height=mass_traces.height[kept],
        faintest=faintest,
        mobility=mass_traces.mobility[kept],
        mobility_spread=mass_traces.mobility_spread[kept],
        offsets=offsets,
        cell_intensity=intensity.astype(np.float32),
        cell_brightness=(np.log1p(snr) / BRIGHTNESS_SCALE).astype(np.float32),
    )
    return traces, trace_of
