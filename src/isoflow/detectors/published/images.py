"""Binned traces as images. Each is interpolated between two columns, which keeps its exact m/z."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.detectors.published.binned_traces import BinnedTraces, Points


class View(NamedTuple):
    """A rectangle of pixels. Column 0 is centred on the m/z `low`, and the top is row `row`."""

    low: float
    pixel: float  # m/z
    columns: int
    row: int
    rows: int

    def padded(self, rows: int, columns: int) -> "View":
        """The view with that many more rows and columns on every side."""
        low, top = self.low - columns * self.pixel, self.row - rows
        return View(low, self.pixel, self.columns + 2 * columns, top, self.rows + 2 * rows)

    def position(self, traces: BinnedTraces, points: Points) -> tuple[IntArray, IntArray]:
        """The row and column of each point, which may lie outside."""
        column = np.rint((traces.mz[points.trace] - self.low) / self.pixel).astype(np.int64)
        return points.row - self.row, column

    def points(self, traces: BinnedTraces) -> Points:
        """The points that lie inside."""
        near = traces.points(self.low - self.pixel, self.low + self.columns * self.pixel)
        row, column = self.position(traces, near)
        is_inside = (row >= 0) & (row < self.rows) & (column >= 0) & (column < self.columns)
        return Points._make(values[is_inside] for values in near)


def draw_brightness(traces: BinnedTraces, view: View) -> FloatArray:
    image = np.zeros((view.rows, view.columns), np.float32)
    _draw(traces, traces.cell_brightness, *_span(traces, view), view, image)
    return image


@compiled
def draw_frames(
    traces: BinnedTraces, mz: FloatArray, shown: IntArray, rows: IntArray, frame: View
) -> FloatArray:
    """Intensities in frames of this shape, centred on each mz[i, j] and rows[i].

    A frame holds only the trace shown[i, j], and is blank where that is -1. With no `shown` at
    all, it holds whatever lies there.
    """
    images = np.zeros((mz.shape[0], mz.shape[1], frame.rows, frame.columns), np.float32)
    for i in range(mz.shape[0]):
        for j in range(mz.shape[1]):
            low = mz[i, j] - frame.columns // 2 * frame.pixel
            view = View(low, frame.pixel, frame.columns, rows[i] - frame.rows // 2, frame.rows)
            if len(shown):
                start, stop = max(shown[i, j], 0), shown[i, j] + 1
            else:
                start, stop = _span(traces, view)
            _draw(traces, traces.cell_intensity, start, stop, view, images[i, j])
    return images


@compiled
def _span(traces: BinnedTraces, view: View) -> tuple[int, int]:
    start = np.searchsorted(traces.mz, view.low - view.pixel)
    return int(start), int(np.searchsorted(traces.mz, view.low + view.columns * view.pixel))


@compiled
def _draw(
    traces: BinnedTraces, values: FloatArray, start: int, stop: int, view: View, image: FloatArray
) -> None:
    for trace in range(start, stop):
        top = traces.row[trace] - view.row
        first, length = max(-top, 0), traces.offsets[trace + 1] - traces.offsets[trace]
        last = min(length, view.rows - top)
        if first >= last:
            continue
        position = (traces.mz[trace] - view.low) / view.pixel
        left = int(np.floor(position))
        for column in range(max(left, 0), min(left + 2, view.columns)):
            share = 1 - abs(position - column)
            for step in range(first, last):
                value = share * values[traces.offsets[trace] + step]
                image[top + step, column] = max(image[top + step, column], value)
