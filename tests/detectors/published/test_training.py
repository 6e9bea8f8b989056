import logging
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from made_maps import copies, drawn, envelope, features_in, rendered

from isoflow.cli import main
from isoflow.core.errors import FileError
from isoflow.detectors import PUBLISHED, detector_module, load_detector
from isoflow.detectors.published.labels import LabelledTraces
from isoflow.detectors.published.pointiso.networks import SIZES
from isoflow.detectors.published.sequences import link_isotopes
from isoflow.detectors.training import Recipe, Trainer
from isoflow.nn.weights import Weights
from isoflow.simulate.maps import mobility_map
from isoflow.simulate.render import NO_ION
from isoflow.spectra.features import FEATURES
from isoflow.spectra.maps.run_statistics import run_statistics
from isoflow.spectra.maps.tiling import Tile

TINY = Recipe(seed=4, maps=2, epochs=1)


def train(name, recipe=TINY, **options):
    return detector_module(name, "training").train(Trainer(name, recipe, **options))


def probability_of_a_plain_ion(name, path):
    """0 unless it is found, with its monoisotope and its charge."""
    features = features_in(drawn(envelope(700.35, 2, [300, 220, 90])), load_detector(name, path))
    assert list(features) == FEATURES.schema.names
    return features.query("abs(mz - 700.35) < 0.001 and charge == 2").probability.sum()


@pytest.fixture(scope="module")
def checkpoints(tmp_path_factory):
    return tmp_path_factory.mktemp("checkpoints")


@pytest.fixture(scope="module")
def trained(checkpoints):
    return cache(lambda name: train(name, checkpoints=checkpoints))


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLISHED)
def test_a_seed_fixes_the_weights_and_they_find_an_ion(name, trained, tmp_path):
    weights = trained(name)
    assert train(name).checksum() == weights.checksum()
    assert all(np.isfinite(tensor).all() for tensor in weights.tensors.values())
    weights.write(tmp_path / "w.safetensors")
    assert probability_of_a_plain_ion(name, tmp_path / "w.safetensors") > 0.2


@pytest.mark.slow
def test_a_few_epochs_make_the_window_classifier_confident(tmp_path):
    train("cnn", replace(TINY, epochs=4)).write(tmp_path / "w.safetensors")
    assert probability_of_a_plain_ion("cnn", tmp_path / "w.safetensors") > 0.8


def train_published_size(name, path, caplog):
    recipe = ["--seed", "4", "--maps", "1", "--epochs", "1", "--size", "published"]
    assert main(["train", "--detector", name, "-o", str(path), "--threads", "1", *recipe]) == 0
    assert caplog.messages[-1] == f"Wrote {path}"
    return probability_of_a_plain_ion(name, path)


@pytest.mark.slow
def test_the_command_trains_deepiso_at_its_published_size(tmp_path, caplog):
    assert train_published_size("deepiso", tmp_path / "w.safetensors", caplog) > 0.2


@pytest.mark.slow
def test_the_command_trains_pointiso_at_its_published_size(tmp_path, caplog):
    """So short a training teaches its IsoDetecting only how common each charge is in that map.

    Whether it then finds a given ion is chance, so the grouping's loss shows that it learns.
    """
    train_published_size("pointiso", path := tmp_path / "w.safetensors", caplog)
    losses = [float(line.split()[-1]) for line in caplog.messages if " of 4: loss" in line]
    assert losses[3] < 0.9 * losses[0]
    weights = Weights.read(path, "pointiso", 1)
    assert weights.recipe["layers"] == SIZES["published"]


def test_lattice_has_no_published_size(tmp_path, capsys):
    assert main(["train", "-o", str(tmp_path / "w.safetensors"), "--size", "published"]) == 1
    assert "has one size" in capsys.readouterr().err


@pytest.mark.slow
def test_training_resumes_from_its_checkpoints_to_the_same_weights(trained, checkpoints, caplog):
    whole = trained("deepiso")
    (checkpoints / "deepiso.isogrouping.safetensors").unlink()
    with caplog.at_level(logging.INFO, "isoflow"):
        assert train("deepiso", checkpoints=checkpoints).checksum() == whole.checksum()
    assert "isodetecting: taken from" in caplog.text
    with pytest.raises(FileError, match="another recipe"):
        train("deepiso", replace(TINY, seed=5), checkpoints=checkpoints)


def test_the_labels_of_rounds_start_at_the_monoisotope_and_go_on_at_the_fifth():
    truth = rendered(copies(charge=4, height=2000, first_mz=800))
    tile = Tile(truth.peaks, run_statistics(truth.peaks))
    labelled = LabelledTraces.of(truth, tile)
    has_charge = labelled.charge[:, None] == np.arange(1, 10)
    sequences = link_isotopes(labelled.traces, tile.statistics, has_charge)
    starts, classes = labelled.rounds(sequences, 1000, np.random.default_rng(0))
    isotope = labelled.isotope[sequences.trace[starts]]
    assert np.isin(isotope[classes > 0], [0, 4, 8, 12]).mean() > 0.95
    assert (classes[isotope == 0] == 4).sum() >= 38


def test_the_isotopes_of_a_simulated_ion_share_its_mobility():
    truth = mobility_map(np.random.default_rng(0))
    ion, mobility = truth.peak_ion[:, 0], truth.peaks.mobility[:, 0]
    is_ion = ion == np.bincount(ion[ion != NO_ION]).argmax()
    assert (
        np.median(abs(mobility[is_ion] - np.median(mobility[is_ion]))) < 0.01 < mobility.std() / 3
    )
    steps = (truth.peaks.mz[is_ion] - truth.ions.mz[ion[is_ion]]) * truth.ions.charge[ion[is_ion]]
    assert abs(steps - truth.peak_isotope[is_ion, 0]).max() < 0.3
