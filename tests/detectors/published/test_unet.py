import numpy as np
import pytest
import torch
from made_maps import drawn, envelope

from isoflow.detectors import load_detector
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.sequences import link_isotopes
from isoflow.detectors.published.unet.detector import best_charges
from isoflow.detectors.published.unet.networks import SIZES, Networks


def test_one_head_marks_only_the_monoisotope_and_the_other_its_hull():
    run = drawn(envelope(700.35, 2, [300, 220, 90, 25]))
    traces = BinnedTraces.of(run)
    apex, first, last = load_detector("unet").predict_tile(run, traces).T
    assert apex[0] > 0.8
    assert apex[1:].max() < 0.2
    assert [first[0], last[0]] == pytest.approx([traces.first[0], traces.last[0]], abs=1)
    assert (first[1:] == last[1:]).all()


@pytest.mark.parametrize(
    ("charge", "heights"),
    [
        (1, [100, 38, 9]),
        (2, [100, 75, 32, 10]),
        (4, [65, 100, 83, 48, 22]),
        (6, [44, 100, 118, 97, 62]),
    ],
)
def test_the_charge_is_read_from_the_spacing(charge, heights):
    run = drawn(envelope(700.35, charge, heights))
    traces = BinnedTraces.of(run)
    sequences = link_isotopes(traces, run.statistics)
    groups = best_charges(sequences, np.arange(len(heights)) == 0)
    assert (sequences.charge[groups.start].item(), groups.length.item()) == (charge, len(heights))


def test_the_published_size_has_the_papers_layers():
    with torch.device("meta"):
        network = Networks(**SIZES["published"])
    convolutions = [m for m in network.modules() if isinstance(m, torch.nn.Conv2d)]
    assert (len(convolutions), len(network.widen)) == (23, 5)
    assert max(layer.out_channels for layer in convolutions) == 2048
