from dataclasses import replace

import numpy as np
import pytest
import torch

from isoflow.core.errors import FileError, IsoflowError
from isoflow.core.gpu import driver
from isoflow.detectors import lattice, load_detector
from isoflow.nn import device
from isoflow.nn.perceptron import CompiledPerceptron
from isoflow.nn.torch_networks import predict
from isoflow.nn.torch_perceptron import Perceptron
from isoflow.nn.weights import Weights


@pytest.fixture(scope="module")
def shipped():
    return Weights.read(lattice.SHIPPED_WEIGHTS, lattice.NAME, lattice.WEIGHTS_VERSION)


@pytest.fixture(params=["isodetecting", "isogrouping"])
def tensors(shipped, request):
    return shipped.of_network(request.param)


@pytest.fixture
def inputs(tensors):
    width = tensors["layers.0.weight"].shape[1]
    return np.random.default_rng(0).random((2000, width), np.float32)


def test_numpy_and_torch_agree(tensors, inputs):
    expected = predict(Perceptron.from_tensors(tensors), inputs)
    np.testing.assert_allclose(CompiledPerceptron(tensors)(inputs), expected, rtol=1e-4, atol=1e-3)


def test_an_output_does_not_depend_on_its_batch(tensors, inputs):
    network = CompiledPerceptron(tensors)
    rows = np.random.default_rng(1).permutation(len(inputs))[:901]
    assert np.array_equal(network(inputs[rows]), network(inputs)[rows])


def test_a_card_gives_the_same_outputs(tensors, inputs, card):
    found = CompiledPerceptron(tensors, card)(inputs[:1001])
    np.testing.assert_allclose(found, CompiledPerceptron(tensors)(inputs[:1001]), 1e-5, 1e-4)


def test_the_whole_network_moves_to_another_device(tensors, inputs):
    logits = Perceptron.from_tensors(tensors).to("meta")(torch.from_numpy(inputs).to("meta"))
    assert logits.device.type == "meta"


def test_only_auto_falls_back_on_the_cpu(monkeypatch):
    monkeypatch.setattr(driver, "missing_card", lambda: "no CUDA GPU was found")
    assert device.choose_device("auto") == "cpu"
    with pytest.raises(IsoflowError, match="no CUDA GPU was found"):
        device.choose_device("cuda")


@pytest.mark.skipif(torch.cuda.is_available(), reason="torch can use this machine's GPU")
def test_a_card_that_torch_cannot_use_is_explained(monkeypatch):
    monkeypatch.setattr(driver, "missing_card", lambda: None)
    with pytest.raises(IsoflowError, match="cannot run on this GPU"):
        device.choose_device("cuda")


@pytest.mark.parametrize(
    ("change", "cause"), [({"detector": "unet"}, "for 'unet'"), ({"version": 99}, "version 99")]
)
def test_weights_for_something_else_are_refused(shipped, tmp_path, change, cause):
    replace(shipped, **change).write(tmp_path / "w.safetensors")
    with pytest.raises(FileError, match=cause):
        load_detector("lattice", tmp_path / "w.safetensors")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda raw: raw[:-100], "not a whole"),
        (lambda raw: b"text", "not a whole"),
        (lambda raw: raw[:-4] + bytes(4), "checksum"),
    ],
)
def test_damaged_weights_are_refused(tmp_path, damage, cause):
    (tmp_path / "w.safetensors").write_bytes(damage(lattice.SHIPPED_WEIGHTS.read_bytes()))
    with pytest.raises(FileError, match=cause):
        load_detector("lattice", tmp_path / "w.safetensors")
