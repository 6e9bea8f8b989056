from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from spectra.runs import whole_run
from support import REAL_DATA, needs_real_data, read_map

from isoflow.spectra.map_building import build_map

RUN, TOO_LOW = Path("run.mzML"), "the resolution of its MS1 scans is too low"


def unit_resolution():
    return whole_run(resolution=2500, jitter_ppm=80)


@pytest.mark.parametrize("decimals", [1, 6])
def test_unit_resolution_is_named_whatever_the_analyzer_is_called(decimals, caplog):
    build_map(RUN, [replace(s, mz=s.mz.round(decimals)) for s in unit_resolution()])
    assert TOO_LOW in caplog.text


@pytest.mark.parametrize("resolution", [12_000, 60_000])
def test_resolved_scans_pass_under_the_name_of_an_ion_trap(resolution, caplog):
    scans = [replace(s, is_ion_trap=True) for s in whole_run(resolution)]
    assert len(build_map(RUN, scans).rt) == len(scans)
    assert not caplog.text


def test_unnamed_scans_of_low_resolution_among_the_others_are_left_out(caplog):
    blurred = [replace(s, rt=s.rt + 0.01) for s in unit_resolution()[5:-5]]
    peaks = build_map(RUN, whole_run() + blurred)
    np.testing.assert_array_equal(peaks.rt, [s.rt for s in whole_run()])
    assert "left out 70 ion-trap MS1 scans, or others of too low a resolution" in caplog.text


@needs_real_data
def test_a_real_quadrupole(caplog):
    read_map(REAL_DATA / "formats" / "agilent_unit_resolution.mzML.gz")
    assert TOO_LOW in caplog.text
