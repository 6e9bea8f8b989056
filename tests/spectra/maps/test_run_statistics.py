import numpy as np
import pytest

from isoflow.simulate.instrument import Instrument
from isoflow.simulate.ions import Ions
from isoflow.simulate.render import FLOOR_INTENSITY, render_map
from isoflow.spectra.maps.run_statistics import run_statistics


@pytest.mark.parametrize(("jitter_ppm", "width_scans"), [(0.5, 4), (2, 15), (6, 50)])
def test_precision_width_and_noise_come_from_the_run(jitter_ppm, width_scans):
    rng = np.random.default_rng(0)
    rt = np.arange(400) / 60
    ions = Ions.plain(
        rng.uniform(1000, 1800, 300),
        np.full(300, 2),
        rng.lognormal(4, 1, 300),
        rng.uniform(1, 5.5, 300),
        sigma=width_scans / 2.355 / 60,
    )
    instrument = Instrument(jitter_ppm=jitter_ppm, faint_jitter_ppm=0, noise_density=0.5)
    statistics = run_statistics(render_map(ions, instrument, rt, (500, 900), rng).peaks)
    assert statistics.precision_ppm == pytest.approx(jitter_ppm, rel=0.3)
    assert statistics.peak_width == pytest.approx(width_scans, rel=0.2)
    assert np.median(statistics.noise) == pytest.approx(FLOOR_INTENSITY, rel=0.2)


def test_the_width_in_minutes_is_measured_where_peptides_elute():
    """The empty start is scanned five times as fast, and has most of the scans."""
    rng = np.random.default_rng(0)
    rt = np.r_[np.arange(0, 3, 0.2 / 60), np.arange(3, 9, 1 / 60)]
    mass, height = rng.uniform(1000, 1800, 300), rng.lognormal(4, 1, 300)
    ions = Ions.plain(mass, np.full(300, 2), height, rng.uniform(4, 8, 300), sigma=9 / 2.355 / 60)
    peaks = render_map(ions, Instrument(), rt, (500, 900), rng).peaks
    assert 60 * run_statistics(peaks).summary(peaks).peak_width_min == pytest.approx(9, rel=0.2)
