"""What every published detector must do. Each has a file for what makes it special."""

import inspect
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from known_truth.maps import match_to_truth
from made_maps import COPIES, copies, detect_by_tiles, drawn, envelope, features_in, rendered
from support import PROJECT, REAL_DATA, needs_real_data, read_map, read_tsv, scan
from tims_files import frames_of

from isoflow.core.errors import FileError, MissingExtraError
from isoflow.core.fingerprints import files_of
from isoflow.detectors import (
    DEFAULT_DETECTOR,
    PUBLISHED,
    detector_module,
    detector_names,
    load_detector,
)
from isoflow.detectors.run import detect_in_map
from isoflow.evaluate.recall import Evaluation
from isoflow.nn import device
from isoflow.nn.weights import Weights
from isoflow.simulate.render import NO_ION
from isoflow.spectra.cleaning.centroid import centroided
from isoflow.spectra.features import FEATURES
from isoflow.spectra.maps.peakmap import PeakMap

# About 3 points under what each recalls of the three real runs below.
MIN_RECALL = {"pointiso": 91, "mstracer": 91, "deepiso": 92, "cnn": 91, "unet": 91}


@pytest.fixture(scope="module", params=MIN_RECALL)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def detector(name):
    return load_detector(name)


def test_every_detector_is_tested_here():
    assert set(detector_names()) == {DEFAULT_DETECTOR, *MIN_RECALL}


def test_all_shipped_weights_are_small():
    assert sum(path.stat().st_size for path in PROJECT.glob("src/**/*.safetensors")) < 25e6


@pytest.mark.parametrize("charge", [1, 2, 3, 4])
def test_plain_ions_are_found_with_their_areas(detector, charge):
    truth = rendered(copies(charge, first_mz=700))
    features = match_to_truth(truth, detect_in_map(truth.peaks, detector))
    right = features[features.ion != NO_ION]
    assert right.ion.nunique() >= 0.85 * COPIES
    assert len(features) <= 1.5 * COPIES
    assert np.median(right.intensity / truth.ion_area[right.ion]) == pytest.approx(1, abs=0.1)


def test_tiling_and_threads_do_not_change_the_features(detector, crowded_map):
    low = crowded_map.peaks.mz.min()
    peaks = crowded_map.peaks.strip(low, low + 35)
    whole = detect_in_map(peaks, detector, threads=2)
    assert len(whole) > 30
    assert detect_by_tiles(peaks, detector, 4).equals(whole, check_metadata=True)
    frame = whole.to_pandas()
    assert (frame.n_isotopes >= 2).all()
    assert frame.eval("rt_start <= rt_apex <= rt_end and 0 < probability <= 1").all()
    assert frame.sort_values(["probability", "q"], ascending=[False, True]).q.diff().min() >= -1e-4


@pytest.mark.parametrize("scans", [1, 5])
def test_a_map_without_features_gives_an_empty_table(detector, scans):
    table = detect_in_map(PeakMap.from_spectra([scan(rt) for rt in range(scans)]), detector)
    assert (len(table), table.schema) == (0, FEATURES.schema)


def test_a_tile_without_traces_is_no_fault(detector):
    run = drawn([(500.0, 1.1, 22)])
    run = replace(run, statistics=replace(run.statistics, peak_width=20.0))
    assert features_in(run, detector).empty


def test_a_feature_does_not_follow_a_background_ion_through_the_run(detector):
    background = [(701.3528, 30, apex) for apex in range(0, 45, 2)]
    run = drawn(envelope(700.35, 2, [300, 220]) + background)
    assert (features_in(run, detector).query("mz < 700.4").n_scans <= 20).all()


def test_ions_that_differ_only_in_mobility_are_two_features(detector):
    frames = frames_of([1200.6, 1200.6], [0.9, 1.0])
    features = detect_in_map(PeakMap.from_spectra(list(map(centroided, frames))), detector)
    found = features.to_pandas().query("abs(mz - 601.3073) < 0.003 and charge == 2")
    assert sorted(found.nlargest(2, "intensity").inv_k0) == pytest.approx([0.9, 1.0], abs=0.005)


def test_the_fingerprint_covers_the_code_that_detects(name, detector):
    covered = files_of([detector_module(name).__name__])
    assert Path(inspect.getfile(type(detector))) in covered


def test_loading_says_if_it_needs_torch(name, monkeypatch):
    monkeypatch.setattr(device, "find_spec", lambda _: None)
    monkeypatch.setitem(sys.modules, "torch", None)
    if name == "mstracer":
        assert load_detector(name).halo > 2
    else:
        with pytest.raises(MissingExtraError, match=f"The detector {name} needs torch"):
            load_detector(name)


@pytest.mark.slow
def test_the_command_needs_only_what_the_images_for_detection_have(small_run, tmp_path):
    script = f"""
import sys
from isoflow.cli import main

for name in {PUBLISHED}:
    main(["detect", sys.argv[1], "-o", name + ".tsv", "--detector", name, "--threads", "1"])
print(*sys.modules)
"""
    imported = subprocess.check_output([sys.executable, "-c", script, small_run], cwd=tmp_path)
    assert all(len(read_tsv(tmp_path / f"{name}.tsv")) > 50 for name in PUBLISHED)
    assert not set(imported.decode().split()) & {"pandas", "sklearn", "pyteomics"}


def test_weights_with_other_tensors_are_refused(name, tmp_path):
    package = detector_module(name)
    weights = Weights.read(package.SHIPPED_WEIGHTS, name, package.WEIGHTS_VERSION)
    replace(weights, tensors={"other": np.ones(1)}).write(tmp_path / "w.safetensors")
    with pytest.raises(FileError, match=f"not those of {name}"):
        load_detector(name, tmp_path / "w.safetensors")
    with pytest.raises(FileError, match=f"for '{name}', not for 'lattice'"):
        load_detector("lattice", package.SHIPPED_WEIGHTS)


@pytest.fixture(scope="module")
def real_runs():
    return [
        (read_map(REAL_DATA / f"runs/{run}.mzML.gz"), read_tsv(REAL_DATA / f"psms/{run}.tsv"))
        for run in ("hek_3", "lowinput_j3", "ltqft_1")
    ]


@pytest.mark.slow
@needs_real_data
def test_the_identifications_of_real_runs_are_recalled(name, detector, real_runs):
    scores = [
        Evaluation(detect_in_map(peaks, detector).to_pandas(), psms).summary()
        for peaks, psms in real_runs
    ]
    counts = [score["psms"] for score in scores]
    assert np.average([score["recall"] for score in scores], weights=counts) >= MIN_RECALL[name]
    assert max(score["chance"] for score in scores) <= 2
