"""Frames of compression type 1, from early timsTOF software: each scan is packed with LZF."""

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.compiled import compiled

BYTES_PER_PEAK = 8  # at most: a step in flight time, and an intensity
BYTES_PER_SCAN = 4


def unpack_scans(
    packed: bytes, starts: IntArray, most_peaks: int
) -> tuple[IntArray, IntArray, FloatArray]:
    """Scan offsets, flight time indices and intensities. Scan i is packed[starts[i]:starts[i + 1]].

    A scan is 32-bit numbers: a negative one skips ahead, and any other is the next intensity.
    """
    plain = np.empty(BYTES_PER_PEAK * most_peaks + BYTES_PER_SCAN * len(starts), np.uint8)
    ends = _inflate(np.frombuffer(packed, np.uint8), starts, plain)
    if ends[-1] < 0 or (ends % 4).any():
        raise ValueError("its scans cannot be unpacked")
    values, bounds = plain[: ends[-1]].view("<i4").astype(np.int64), ends // 4
    is_peak = values >= 0
    flight = offsets_of(np.where(is_peak, 1, -values))
    index = flight[:-1] - np.repeat(flight[bounds[:-1]], np.diff(bounds))
    return offsets_of(is_peak)[bounds], index[is_peak], values[is_peak].astype(np.float32)


@compiled
def _inflate(packed: IntArray, starts: IntArray, out: IntArray) -> IntArray:
    """Where each scan starts in `out`, and the last one ends. That is -1 if any is damaged."""
    ends, size = np.full(len(starts), -1), 0
    ends[0] = 0
    for scan in range(len(starts) - 1):
        at, stop = starts[scan], starts[scan + 1]
        while at < stop:
            control, length = int(packed[at]), int(packed[at]) >> 5
            if length == 0:  # literal bytes
                if at + control + 1 >= stop or size + control >= len(out):
                    return ends
                for step in range(control + 1):
                    out[size + step] = packed[at + 1 + step]
                at, size = at + control + 2, size + control + 1
                continue
            last = at + (2 if length == 7 else 1)
            if last >= stop:
                return ends
            length += 2 + (int(packed[at + 1]) if length == 7 else 0)
            source = size - ((control & 31) << 8) - int(packed[last]) - 1
            if source < ends[scan] or size + length > len(out):
                return ends
            for step in range(length):
                out[size + step] = out[source + step]
            at, size = last + 1, size + length
        ends[scan + 1] = size
    return ends
