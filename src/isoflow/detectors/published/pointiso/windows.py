"""Cutting the point cloud into windows that do not overlap, each with its four neighbours."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, expand_ranges, falling_order, offsets_of
from isoflow.core.compiled import compiled
from isoflow.detectors.published.binned_traces import BinnedTraces, Points

PARTS = 5  # the window itself, then the regions to its left and right, before it and after it
STEPS = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))  # from a point to the window of each part
ABSENT = -1  # in place of a brightness, where a batch is padded
BATCH_POINTS, CARD_BATCH_POINTS = 1536, 1536 * 128
CHEAP_LENGTH = 256  # beyond which attention takes most of the memory, with the square of a length
# The padded lengths. Each divides BATCH_POINTS, or is larger.
LENGTHS = np.sort(np.outer([2, 3], 2 ** np.arange(2, 13)).ravel())
MIDDLE_MOBILITY = 1.0


class WindowShape(NamedTuple):
    mz: int
    rows: int
    max_points: int  # of a window or a region; the faintest are left out
    has_mobility: bool


FLAT = WindowShape(mz=2, rows=15, max_points=5000, has_mobility=False)
WITH_MOBILITY = WindowShape(mz=1, rows=10, max_points=6000, has_mobility=True)
REGION_MZ = 1  # in retention time, a region is half a window


class Batch(NamedTuple):
    windows: IntArray
    length: int  # to which the windows are padded
    region_length: int


class Windows(NamedTuple):
    """Part j of window i has the members offsets[PARTS * i + j]:offsets[PARTS * i + j + 1]."""

    offsets: IntArray
    point: IntArray
    # Brightness, then m/z and retention time from the window's middle, then any mobility.
    coordinates: FloatArray

    @property
    def sizes(self) -> IntArray:
        return np.diff(self.offsets).reshape(-1, PARTS)

    def select(self, windows: IntArray) -> "Windows":
        starts, stops = self.offsets[PARTS * windows], self.offsets[PARTS * (windows + 1)]
        _, members = expand_ranges(starts, stops)
        offsets = offsets_of(self.sizes[windows])
        return Windows(offsets, self.point[members], self.coordinates[members])

    def batches(self, points: int = BATCH_POINTS, fill: bool = False) -> list[Batch]:
        """The windows in batches of about `points`. Each has windows of like size, to pad little.

        Torch prepares its kernels for each new shape. With `fill` the shapes are therefore few:
        a size's last batch is filled up with repeats, and a large region loses its faintest points.
        """
        sizes = self.sizes
        largest_region = sizes[:, 1:].max(axis=1, initial=0)
        bucket = np.searchsorted(LENGTHS, np.maximum(sizes[:, 0], largest_region * 5 // 4))
        batches = []
        for length in np.unique(LENGTHS[bucket]).tolist():
            alike = np.flatnonzero(LENGTHS[bucket] == length)
            room = max(points * CHEAP_LENGTH // max(length, CHEAP_LENGTH), BATCH_POINTS)
            count = max(room // length, 1)
            # Spread over the batches, so that each has windows from all over.
            n_batches = -(-len(alike) // count)
            for windows in (alike[start::n_batches] for start in range(n_batches)):
                if fill:
                    batches.append(Batch(np.resize(windows, count), length, length // 2))
                else:
                    region_length = max(largest_region[windows].max(), 1)
                    batches.append(Batch(windows, sizes[windows, 0].max(), region_length))
        return batches

    def padded(self, batch: Batch) -> tuple[FloatArray, FloatArray, IntArray]:
        """The windows' points, those of their regions, and the numbers of the former in order."""
        parts = PARTS * batch.windows[:, None] + np.arange(PARTS)
        inside, members = _padded(self, parts[:, 0].copy(), int(batch.length))
        regions, _ = _padded(self, parts[:, 1:].ravel(), int(batch.region_length))
        by_window = regions.reshape(len(parts), PARTS - 1, *regions.shape[1:])
        return inside, by_window, self.point[members]


@compiled
def _padded(windows: Windows, parts: IntArray, length: int) -> tuple[FloatArray, IntArray]:
    padded = np.zeros((len(parts), length, windows.coordinates.shape[1]), np.float32)
    members, count = np.empty(len(parts) * length, np.int64), 0
    for row, part in enumerate(parts):
        for place in range(length):
            member = windows.offsets[part] + place
            if member >= windows.offsets[part + 1]:
                padded[row, place, 0] = ABSENT
                continue
            for axis in range(padded.shape[2]):
                padded[row, place, axis] = windows.coordinates[member, axis]
            members[count], count = member, count + 1
    return padded, members[:count]


def cut_windows(
    traces: BinnedTraces, points: Points, shape: WindowShape, low: float, high: float
) -> Windows:
    """The windows from `low` to `high` m/z that hold a point."""
    mz = traces.mz[points.trace]
    column, line = (mz // shape.mz).astype(np.int64), points.row // shape.rows
    # A grid with a border, so that each point has a place on every side.
    left, lines = (column.min() if len(mz) else 0) - 1, line.max(initial=0) + 3
    place = (column - left) * lines + line + 1
    is_window = np.zeros(place.max(initial=0) + lines + 1, bool)
    is_window[place[(mz >= low) & (mz < high)]] = True
    window_at = np.where(is_window, is_window.cumsum() - 1, -1)
    inner = mz - column * shape.mz, points.row - line * shape.rows
    order = falling_order(points.brightness)
    offsets, point, coordinates = _fill(order, place, window_at, int(lines), *inner, shape)
    coordinates[:, 0] = points.brightness[point]
    if shape.has_mobility:
        coordinates[:, 3] = traces.mobility[points.trace[point]] - MIDDLE_MOBILITY
    return Windows(offsets, point, coordinates)


@compiled
def _fill(
    order: IntArray,
    place: IntArray,
    window_at: IntArray,
    lines: int,
    inner_mz: FloatArray,
    inner_row: IntArray,
    shape: WindowShape,
) -> tuple[IntArray, IntArray, FloatArray]:
    """The parts' members in this order, with their m/z and time. One pass counts, and one fills."""
    offsets = np.zeros(PARTS * (window_at.max() + 1) + 1, np.int64)
    point, coordinates = np.empty(0, np.int64), np.empty((0, 0), np.float32)
    for is_filling in (False, True):
        counts = np.zeros(len(offsets) - 1, np.int64)
        for member in order:
            mz, row = inner_mz[member], inner_row[member]
            is_in = (
                True,
                mz >= shape.mz - REGION_MZ,
                mz < REGION_MZ,
                row >= shape.rows - shape.rows // 2,
                row < shape.rows // 2,
            )
            for number, (across, up) in enumerate(STEPS):
                part = PARTS * window_at[place[member] + across * lines + up] + number
                if not is_in[number] or part < 0 or counts[part] == shape.max_points:
                    continue
                if is_filling:
                    at = offsets[part] + counts[part]
                    point[at], coordinates[at, 1] = member, mz - (across + 0.5) * shape.mz
                    coordinates[at, 2] = (row + 0.5) / shape.rows * 2 - (2 * up + 1)
                counts[part] += 1
        if not is_filling:
            offsets[1:] = counts.cumsum()
            point = np.empty(offsets[-1], np.int64)
            coordinates = np.empty((offsets[-1], 3 + shape.has_mobility), np.float32)
    return offsets, point, coordinates
