import numpy as np
import pytest
from support import isoflow, scan

from isoflow.simulate.instrument import Instrument
from isoflow.simulate.ions import Ions
from isoflow.simulate.mzml import write_mzml
from isoflow.simulate.render import FLOOR_INTENSITY, render_map
from isoflow.spectra.features import FeatureMetadata
from isoflow.spectra.maps.run_statistics import run_statistics, scan_statistics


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


def copied_scans(count):
    rng = np.random.default_rng(0)
    mz, intensity = np.sort(rng.uniform(400, 1200, 300)), rng.lognormal(9, 1, 300)
    return [scan(1 + n / 60, mz, intensity) for n in range(count)]


@pytest.mark.parametrize("count", [1, 2, 3, 40])
def test_one_scan_or_repeated_mz_tell_no_precision_and_get_the_usual_tolerance(count):
    statistics = scan_statistics(copied_scans(count))
    assert np.isnan(statistics.precision_ppm)
    assert statistics.tolerance_ppm == 14


def test_detect_states_no_figure_that_it_could_not_measure(tmp_path):
    for count in (1, 3):
        write_mzml(copied_scans(count), tmp_path / f"{count}.mzML")
    done = isoflow("detect", tmp_path / "1.mzML", tmp_path / "3.mzML", "-o", tmp_path)
    assert "1 MS1 scans, mass precision not measurable, peak width not measurable" in done.stderr
    assert "3 MS1 scans, mass precision not measurable" in done.stderr


def test_a_voltage_without_a_precision_leaves_that_of_the_others():
    maps = [FeatureMetadata(precision_ppm=ppm) for ppm in (1, np.nan, 3)]
    assert FeatureMetadata.join(maps).precision_ppm == 2
