"""Cutting the point cloud into windows that do not overlap, each with its four neighbours."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, expand_ranges, offsets_of
from isoflow.detectors.published.binned_traces import BinnedTraces, Points

PARTS = 5  # the window itself, then the regions to its left and right, before it and after it
ROW_CODES = 2**24  # more windows than lie on top of each other
ABSENT = -1  # in place of a brightness, where a batch is padded
BATCH_POINTS = 1536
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

    def batches(self, fill: bool = False) -> list[Batch]:
        """The windows in batches of like size, which wastes little on padding.

        Torch prepares its kernels for each new shape. With `fill` the shapes are therefore few:
        a size's last batch is filled up with repeats, and a large region loses its faintest points.
        """
        sizes = self.sizes
        largest_region = sizes[:, 1:].max(axis=1, initial=0)
        bucket = np.searchsorted(LENGTHS, np.maximum(sizes[:, 0], largest_region * 5 // 4))
        batches = []
        for length in np.unique(LENGTHS[bucket]).tolist():
            alike, count = np.flatnonzero(LENGTHS[bucket] == length), max(BATCH_POINTS // length, 1)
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
        inside, members = self._padded(parts[:, 0], batch.length)
        regions, _ = self._padded(parts[:, 1:].ravel(), batch.region_length)
        by_window = regions.reshape(len(parts), PARTS - 1, *regions.shape[1:])
        return inside, by_window, self.point[members]

    def _padded(self, parts: IntArray, length: int) -> tuple[FloatArray, IntArray]:
        starts = self.offsets[parts]
        part, members = expand_ranges(starts, np.minimum(self.offsets[parts + 1], starts + length))
        padded = np.zeros((len(parts), length, self.coordinates.shape[1]), np.float32)
        padded[..., 0] = ABSENT
        padded[part, members - starts[part]] = self.coordinates[members]
        return padded, members


def cut_windows(
    traces: BinnedTraces, points: Points, shape: WindowShape, low: float, high: float
) -> Windows:
    """The windows from `low` to `high` m/z that hold a point."""
    mz = traces.mz[points.trace]
    column, line = (mz // shape.mz).astype(np.int64), points.row // shape.rows
    inner_mz, inner_row = mz - column * shape.mz, points.row - line * shape.rows
    code = column * ROW_CODES + line
    codes = np.unique(code[(mz >= low) & (mz < high)])
    # For each part: the points that can lie in one, and the step to the window that it belongs to.
    regions = (
        (np.ones(len(mz), bool), 0),
        (inner_mz >= shape.mz - REGION_MZ, ROW_CODES),
        (inner_mz < REGION_MZ, -ROW_CODES),
        (inner_row >= shape.rows - shape.rows // 2, 1),
        (inner_row < shape.rows // 2, -1),
    )
    members, parts = [], []
    for number, (is_near, step) in enumerate(regions):
        members.append(np.flatnonzero(is_near & np.isin(code + step, codes)))
        parts.append(PARTS * np.searchsorted(codes, code[members[-1]] + step) + number)
    part, point = np.concatenate(parts), np.concatenate(members)
    order = np.lexsort((-points.brightness[point], part))
    part, point = part[order], point[order]
    is_kept = np.arange(len(part)) - np.searchsorted(part, part) < shape.max_points
    part, point = part[is_kept], point[is_kept]

    column, line = np.divmod(codes[part // PARTS], ROW_CODES)
    coordinates = [
        points.brightness[point],
        mz[point] - (column + 0.5) * shape.mz,
        (points.row[point] + 0.5) / shape.rows * 2 - (2 * line + 1),
    ]
    if shape.has_mobility:
        coordinates.append(traces.mobility[points.trace[point]] - MIDDLE_MOBILITY)
    offsets = np.searchsorted(part, np.arange(PARTS * len(codes) + 1))
    return Windows(offsets, point, np.column_stack(coordinates).astype(np.float32))
