import numpy as np
import pytest
from support import scan

from isoflow.spectra.maps.mass_traces import find_mass_traces
from isoflow.spectra.maps.peakmap import PeakMap


def spans_of(profile):
    spectra = [scan(i, [500.0] * bool(y), [y] * bool(y)) for i, y in enumerate(profile)]
    traces = find_mass_traces(PeakMap.from_spectra(spectra), tolerance_ppm=10, peak_width=2)
    return list(zip(traces.first, traces.apex, traces.last, strict=True))


@pytest.mark.parametrize(
    ("profile", "spans"),
    [
        ([1, 5, 0, 0, 9, 2], [(0, 4, 5)]),
        ([1, 5, 0, 0, 0, 9, 2], [(0, 1, 1), (5, 5, 6)]),
        ([2, 9, 7, 8, 2], [(0, 1, 4)]),
        ([2, 9, 4, 1, 5, 8, 2], [(0, 1, 2), (3, 5, 6)]),
    ],
)
def test_short_gaps_are_bridged_and_deep_valleys_cut(profile, spans):
    assert spans_of(profile) == spans


def test_a_stray_peak_does_not_break_a_mass_trace():
    spectra = [
        scan(0, [500.0], [90]),
        scan(1, [500.0, 500.002], [100, 2]),
        scan(2, [500.0015], [95]),
    ]
    traces = find_mass_traces(PeakMap.from_spectra(spectra), tolerance_ppm=10, peak_width=2)
    assert sorted(np.diff(traces.offsets)) == [1, 3]


def test_every_peak_is_in_one_mass_trace(crowded_map):
    traces = find_mass_traces(crowded_map.peaks, tolerance_ppm=12, peak_width=5)
    assert np.array_equal(np.sort(traces.points), np.arange(len(crowded_map.peaks.mz)))
