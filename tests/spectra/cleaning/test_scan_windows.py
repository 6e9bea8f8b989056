from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from spectra.runs import EDGES, share_kept, whole_run
from spectra.writers import edit, write_mzxml
from support import read_map, scan

from isoflow import detect_features
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.acquisition import scan_windows
from isoflow.spectra.cleaning.scan_windows import seem_segmented, whole_scans

LOW, HIGH = EDGES
CUTS = np.linspace(LOW, HIGH, 5).tolist()
BOXES = [(low - 0.5, high + 0.5) for low, high in pairwise(np.linspace(LOW, HIGH, 13).tolist())]
SIM = [(low, low + 10) for low in CUTS[1:4]]
METHODS = {
    "segments": [[window] for window in pairwise(CUTS)],
    "overlapping segments": [[(low - 5, high + 5)] for low, high in pairwise(CUTS)],
    "SIM": [[EDGES], *([window] for window in SIM)],
    "one SIM, repeated": [[EDGES], *[SIM[:1]] * 3],
    "SIM before the full scan": [SIM[:1], [EDGES]],
    "BoxCar": [[EDGES], BOXES[0::3], BOXES[1::3], BOXES[2::3]],
    "BoxCar without full scans": [BOXES[0::2], BOXES[1::2]],
}


def part(spectrum, number, windows):
    is_inside = np.any([(spectrum.mz >= a) & (spectrum.mz < b) for a, b in windows], axis=0)
    peaks = {"mz": spectrum.mz[is_inside], "intensity": spectrum.intensity[is_inside]}
    return replace(spectrum, rt=spectrum.rt + number / 1000, windows=tuple(windows), **peaks)


def acquired(method):
    return [part(s, number, windows) for s in whole_run() for number, windows in enumerate(method)]


def features_of(spectra, path):
    write_mzml(spectra, path)
    return detect_features(path)


@pytest.mark.parametrize("method", METHODS)
def test_windows_give_the_features_of_the_whole_scans(method, tmp_path, caplog):
    whole = features_of(whole_run(), tmp_path / "whole.mzML")
    features = features_of(acquired(METHODS[method]), tmp_path / "parts.mzML")
    assert share_kept(whole, features, 0.02) > 0.97
    assert len(features) == pytest.approx(len(whole), rel=0.03)
    assert "WARNING" not in caplog.text


def test_a_box_adds_only_the_peaks_that_the_full_scan_lacks_and_on_its_scale():
    mz = [500.0, 501, 502, 503, 504]
    full = scan(1.0, [*mz, 900], [100.0] * 6, windows=((400, 1000),))
    box = scan(1.01, [*mz, 505.5], [200.0] * 5 + [8], windows=((495, 510),))
    (whole,) = whole_scans([full, box])
    assert (whole.mz.tolist(), whole.intensity.tolist()) == (
        [*mz, 505.5, 900],
        [100] * 5 + [4, 100],
    )


def test_an_overlap_is_cut_in_its_middle():
    low = scan(1.0, [450, 592, 608], [5.0, 100, 10], windows=((400, 610),))
    high = scan(1.01, [592, 608, 700], [10.0, 100, 5], windows=((590, 800),))
    assert whole_scans([low, high])[0].intensity.tolist() == [5, 100, 100, 5]


def test_a_method_that_narrows_its_range_for_good_keeps_its_scans():
    scans = [scan(n, windows=((300, 2000) if n < 20 else (350, 900),)) for n in range(40)]
    assert len(whole_scans(scans)) >= 39


def test_the_range_of_the_peaks_is_not_taken_for_a_window():
    scans = [scan(n, [400 + 100 * n, 450 + 100 * n]) for n in range(5)]
    assert len(whole_scans([replace(s, windows=(tuple(s.mz),)) for s in scans])) == 5


def test_boxes_may_be_in_the_filter_string_alone():
    text = "FTMS + p NSI SIM msx ms [400.0000-423.2000, 441.2000-459.9000]"
    assert scan_windows([(400, 459.9)], text) == ((400, 423.2), (441.2, 459.9))
    assert scan_windows([], "FTMS + p NSI cv=-55.00 Full ms [350.00-1400.00]") == ((350, 1400),)


def test_mzxml_states_windows_too(tmp_path):
    path = tmp_path / "run.mzXML"
    write_mzxml([scan(1.0, [410, 420]), scan(1.01, [610, 620])], path)
    edit(path, 'num="1"', 'num="1" startMz="400" endMz="600"')
    edit(path, 'num="2"', 'num="2" startMz="600" endMz="800"')
    assert read_map(path).offsets.tolist() == [0, 4]


def test_segments_without_stated_windows_are_named(tmp_path, caplog):
    spectra = [replace(s, windows=()) for s in acquired(METHODS["segments"])]
    write_mzml(spectra, tmp_path / "run.mzML")
    read_map(tmp_path / "run.mzML")
    assert "does not state their scan windows" in caplog.text


@pytest.mark.parametrize(("whole", "is_segmented"), [(1500, True), (4000, False)])
def test_all_of_a_long_run_counts_in_whether_it_is_segmented(whole, is_segmented):
    low, high = (scan(0, np.linspace(start, start + 200, 9)) for start in (400, 600))
    segments = [low, high] * 750
    assert seem_segmented(segments + [low] * whole + segments) == is_segmented
