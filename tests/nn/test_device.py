"""What can be checked of the GPU's path without one."""

import pytest
import torch

from isoflow.core.errors import IsoflowError
from isoflow.core.gpu import driver
from isoflow.nn import device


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

    monkeypatch.setattr(driver, "missing_card", lambda: None)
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

    monkeypatch.setattr(driver, "missing_card", lambda: None)
    monkeypatch.setattr(driver, "offered_cuda", lambda: 12040)
    monkeypatch.setattr(torch, "ones", refuse)
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    assert "offers CUDA 12, and this torch needs CUDA 13" in device.cuda_obstacle()
    assert "driver 580" in device.cuda_obstacle()


def test_a_driver_without_its_library_names_the_toolkit(monkeypatch):
    monkeypatch.setattr(driver, "library", lambda: None)
    monkeypatch.setattr(driver, "KERNEL_DRIVER", __file__)
    assert "NVIDIA Container Toolkit" in device.cuda_obstacle()
