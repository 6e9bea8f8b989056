import numpy as np
import pytest

from isoflow.detectors.run import detect_in_map
from isoflow.simulate.instrument import Instrument
from isoflow.simulate.ions import Ions
from isoflow.simulate.render import render_map


def charges_found(charge, detector):
    rng, ones = np.random.default_rng(charge), np.ones(20)
    mass = (np.linspace(600, 900, 20) + rng.random(20)) * charge
    ions = Ions.plain(mass, charge * ones.astype(int), np.geomspace(15, 1000, 20), ones / 2, 0.05)
    truth = render_map(ions, Instrument(120_000), np.arange(60) / 60, (550, 950), rng)
    return detect_in_map(truth.peaks, detector)["charge"].to_pylist()


@pytest.mark.parametrize("charge", [10, 11, 12, 14, 15, 16])
def test_a_charge_above_the_limit_gives_no_feature(charge, lattice):
    assert charges_found(charge, lattice) == []


@pytest.mark.parametrize("charge", [5, 8, 9])
def test_charges_up_to_the_limit_are_kept(charge, lattice):
    assert charges_found(charge, lattice) == [charge] * 20
