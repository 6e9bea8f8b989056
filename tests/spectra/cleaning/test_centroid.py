import numpy as np
import pytest
from support import scan

from isoflow.spectra.cleaning.centroid import centroided

CENTRES = np.array([500.1234, 500.6251, 500.6551, 501.1266])
HEIGHTS = np.array([1000, 600, 200, 150])


@pytest.mark.parametrize("keeps_zeros", [True, False])
def test_profile_peaks_are_placed_within_a_tenth_of_a_ppm(keeps_zeros):
    grid = np.arange(500, 502, 0.0021)
    signal = (HEIGHTS * np.exp(-0.5 * ((grid[:, None] - CENTRES) / 0.003) ** 2)).sum(axis=1)
    signal[signal < 1] = 0
    kept = (signal > 0) | keeps_zeros
    spectrum = centroided(scan(1.0, grid[kept], signal[kept], is_centroided=False))
    assert spectrum.mz == pytest.approx(CENTRES, rel=1e-7)
    assert spectrum.intensity == pytest.approx(HEIGHTS, rel=1e-3)


def test_undeclared_centroids_stay_as_they_are():
    envelope = 900 + np.arange(10) / 9
    spectrum = centroided(scan(1.0, envelope, np.hanning(12)[1:-1], is_centroided=False))
    assert np.array_equal(spectrum.mz, envelope)
