"""When `auto` takes a card."""

import logging

import pytest
from support import scan

from isoflow import IsoflowError
from isoflow.core.errors import GpuError
from isoflow.core.gpu import card, driver
from isoflow.core.gpu.stand_in import StandInCard
from isoflow.detectors.choice import REPAYING_PEAKS, DetectorChoice
from isoflow.detectors.warm_up import warm_up

ENOUGH = REPAYING_PEAKS["lattice"]


@pytest.fixture(autouse=True)
def with_a_card(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "isoflow")
    monkeypatch.setattr(driver, "missing_driver", lambda: None)
    monkeypatch.setattr(driver, "missing_card", lambda: None)
    monkeypatch.setattr(card, "first_card", StandInCard)


@pytest.mark.parametrize(
    ("device", "threads", "peaks", "said"),
    [
        ("auto", 1, ENOUGH, "Detecting on the GPU."),
        ("auto", 4, ENOUGH, "Detecting on the CPU, since a GPU would not repay its start."),
        ("auto", 64, 16 * ENOUGH, "Detecting on the GPU."),
        ("cuda", 4, 0, "Detecting on the GPU."),
        ("cpu", 1, 100 * ENOUGH, ""),
    ],
)
def test_the_log_says_what_was_chosen(device, threads, peaks, said, caplog):
    chosen = DetectorChoice("lattice", None, device, threads)
    chosen.expect(peaks)
    assert chosen.detector().processor.is_card == said.endswith("GPU.")
    assert chosen.detector() is chosen.detector()
    assert "".join(caplog.messages) == said


@pytest.mark.parametrize(("runs", "on_card"), [(1, False), (ENOUGH // 4, True)])
def test_many_small_runs_repay_a_card_together(runs, on_card):
    chosen, scans = DetectorChoice("lattice", None, "auto", 1), 2 * [scan(0, [400.0, 500.0])]
    assert len(list(chosen.watching(scans, runs))) == 2
    assert chosen.detector().processor.is_card == on_card


def test_only_auto_does_without_a_card_that_does_not_start(monkeypatch, caplog):
    def refuse():
        raise GpuError("another program has it to itself")

    monkeypatch.setattr(card, "first_card", refuse)
    lenient, strict = (DetectorChoice("lattice", None, name, 1) for name in ("auto", "cuda"))
    for chosen in (lenient, strict):
        chosen.expect(ENOUGH)
    assert not lenient.detector().processor.is_card
    assert caplog.messages == ["Detecting on the CPU: another program has it to itself."]
    with pytest.raises(IsoflowError, match="cuda cannot be used: another program"):
        strict.detector()


def test_the_ion_that_warms_the_detector_up_goes_all_the_way():
    assert warm_up() == 1
