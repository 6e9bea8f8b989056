"""What can be checked of the GPU's path without one."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch

from isoflow.core.errors import IsoflowError
from isoflow.nn import device
from isoflow.nn.torch_perceptron import Perceptron

INPUTS = np.random.default_rng(0).normal(size=(1000, 6)).astype(np.float32)


def network_that_fits(rows):
    def allocate(_, arguments):
        if len(arguments[0]) > rows:
            raise torch.cuda.OutOfMemoryError

    torch.manual_seed(0)
    network = Perceptron([6, 8, 2])
    network.register_forward_pre_hook(allocate)
    return network


def test_batches_are_halved_until_they_fit():
    cramped = network_that_fits(200)
    expected = network_that_fits(1000).predict(INPUTS)
    assert cramped.predict(INPUTS) == pytest.approx(expected, abs=1e-6)
    assert cramped.batch_rows == 125
    assert cramped.predict(INPUTS[:0]).shape == (0, 2)


def test_a_full_card_is_an_error_that_says_so():
    with pytest.raises(IsoflowError, match="no memory left"):
        network_that_fits(0).predict(INPUTS)


def test_inputs_follow_the_weights_to_their_device():
    class SeenError(Exception):
        """Meta tensors have no values to bring back."""

    def look(_, arguments, output):
        raise SeenError(arguments[0].device.type, output.device.type)

    network = Perceptron([6, 8, 2]).to("meta")
    network.register_forward_hook(look)
    with pytest.raises(SeenError) as seen:
        network.predict(INPUTS)
    assert seen.value.args == ("meta", "meta")


@pytest.mark.parametrize(
    ("capability", "words"),
    [
        ((7, 0), "the Card has compute capability 7.0, and this torch is built for 7.5, 8.0, 12.0"),
        ((8, 6), "(CUDA error)"),
    ],
)
def test_a_card_that_torch_was_not_built_for_is_named(monkeypatch, capability, words):
    def refuse(*_, **__):
        raise RuntimeError("CUDA error\nand advice on debugging")

    monkeypatch.setattr(device, "_driver_sees_a_card", lambda: True)
    monkeypatch.setattr(torch, "ones", refuse)
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda: capability)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda: "Card")
    monkeypatch.setattr(torch.cuda, "get_arch_list", lambda: ["sm_75", "sm_80", "sm_120"])
    assert words in device.cuda_obstacle()
    assert device.choose_device("auto") == "cpu"
    with pytest.raises(IsoflowError, match="cannot run on this GPU"):
        device.choose_device("cuda")


def test_an_old_driver_is_named(monkeypatch):
    def refuse(*_, **__):
        raise RuntimeError("CUDA error")

    def give_version(reference):
        reference._obj.value = 12040

    monkeypatch.setattr(device, "_driver_sees_a_card", lambda: True)
    monkeypatch.setattr(device, "_driver", lambda: SimpleNamespace(cuDriverGetVersion=give_version))
    monkeypatch.setattr(torch, "ones", refuse)
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    assert "offers CUDA 12, and this torch needs CUDA 13" in device.cuda_obstacle()
    assert "driver 580" in device.cuda_obstacle()


def test_a_driver_without_its_library_names_the_toolkit(monkeypatch):
    monkeypatch.setattr(device, "_driver", lambda: None)
    monkeypatch.setattr(device, "KERNEL_DRIVER", __file__)
    assert "NVIDIA Container Toolkit" in device.cuda_obstacle()
