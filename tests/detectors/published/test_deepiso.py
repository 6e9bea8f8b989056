import numpy as np
import pytest
import torch
from made_maps import drawn, envelope

from isoflow.detectors import load_detector
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.deepiso.detector import Networks
from isoflow.detectors.published.deepiso.isogrouping import GatedState
from isoflow.detectors.published.window_cnn import COLUMNS, ROWS, WINDOW_SIZES, scan_block
from isoflow.nn.perceptron import softmax
from isoflow.nn.torch_networks import predict


@pytest.fixture(scope="module")
def networks():
    return load_detector("deepiso").networks


def charge_probabilities(network, isotopes):
    """Of the windows on the last peak at the lowest m/z."""
    traces = BinnedTraces.of(drawn(isotopes, scans=90))
    points, columns, inflow = scan_block(network.windows, traces, 696, 704)
    probabilities = softmax(predict(network.deep_scan, inflow, points.row, columns))
    return probabilities[(columns == columns.min()) & (points.row > 50)]


@pytest.mark.parametrize("charge", [2, 3])
def test_a_column_remembers_its_charge_across_a_gap_wider_than_a_window(networks, charge):
    network, lone = networks.isodetecting, [(700.35, 8, 70)]
    alone = charge_probabilities(network, lone)
    after = charge_probabilities(network, envelope(700.35, charge, [300, 220, 90]) + lone)
    assert after[0, charge] > 1.2 * alone[0, charge]


def test_memory_stays_in_its_column(networks):
    network, lone = networks.isodetecting, [(700.35, 8, 70)]
    beside = charge_probabilities(network, envelope(700.39, 2, [300, 220, 90]) + lone)
    np.testing.assert_allclose(beside, charge_probabilities(network, lone), atol=1e-5)


def test_windows_are_evaluated_only_where_there_is_signal(networks):
    run = drawn(envelope(700.35, 2, [300, 220, 90]))
    *_, outputs = scan_block(networks.isodetecting.windows, BinnedTraces.of(run), 696, 704)
    assert len(outputs) == len(run.peaks.mz)


def test_shared_convolutions_equal_one_window_at_a_time(networks):
    network = networks.isodetecting.windows
    image = np.random.default_rng(0).random((1, 30, 300), "f4") ** 8
    positions = np.array([[0, 0, 0], [0, 15, 89], [0, 7, 40]])
    windows = np.stack([image[0, row:, left:][:ROWS, :COLUMNS] for _, row, left in positions])
    one_by_one = predict(network, windows, np.array([[n, 0, 0] for n in range(3)]))
    np.testing.assert_allclose(predict(network, image, positions), one_by_one, atol=1e-3)


def test_the_attention_gate_decides_what_enters_the_state():
    torch.manual_seed(0)
    layer, frames = GatedState(6, 4), torch.randn(3, 5, 6)
    assert layer(frames).abs().max() > 0.1
    torch.nn.init.constant_(layer.attention.bias, -30)
    assert layer(frames).abs().max() < 1e-6


def test_four_unlike_networks_vote(networks):
    frames = np.random.default_rng(0).random((8, 5, 15, 11), "f4")
    logits = predict(networks.isogrouping, frames, np.full(8, 2, "f4"))
    assert logits.shape == (8, 5, 4)
    assert len({member.tobytes() for member in logits.T}) == 4


def test_the_published_size_has_the_papers_parameters():
    network = Networks(**WINDOW_SIZES["published"]).isodetecting
    assert sum(p.numel() for p in network.parameters()) == pytest.approx(3.2e6, rel=0.02)
