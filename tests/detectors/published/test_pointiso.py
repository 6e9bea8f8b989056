import numpy as np
import pytest
import torch
from made_maps import drawn, envelope, features_in

from isoflow.detectors import load_detector
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.pointiso.detector import are_secondary
from isoflow.detectors.published.pointiso.isogrouping import CONTEXT_INPUTS
from isoflow.detectors.published.pointiso.networks import SIZES, Networks
from isoflow.detectors.published.pointiso.training import class_weights
from isoflow.detectors.published.pointiso.windows import (
    ABSENT,
    FLAT,
    PARTS,
    WITH_MOBILITY,
    Batch,
    cut_windows,
)
from isoflow.nn.perceptron import softmax
from isoflow.nn.torch_networks import predict, tensors_of
from isoflow.nn.weights import Weights
from isoflow.simulate.maps import mobility_map
from isoflow.spectra.maps.run_statistics import run_statistics
from isoflow.spectra.maps.tiling import Tile


@pytest.fixture(scope="module")
def pointiso():
    return load_detector("pointiso")


def windows_of(run, shape=FLAT, low=0, high=np.inf):
    traces = BinnedTraces.of(run)
    return traces, traces.points(), cut_windows(traces, traces.points(), shape, low, high)


def fullest_window(peaks, shape):
    *_, windows = windows_of(Tile(peaks, run_statistics(peaks)), shape)
    number = windows.sizes.min(axis=1).argmax()
    sizes = windows.sizes[number]
    return windows.padded(Batch(np.array([number]), sizes[0], sizes[1:].max()))[:2]


@pytest.fixture(params=["flat", "mobile"])
def case(request, pointiso, crowded_map):
    pair = getattr(pointiso.networks, request.param)
    truth = mobility_map(np.random.default_rng(7)) if pair.shape.has_mobility else crowded_map
    return pair.isodetecting, *fullest_window(truth.peaks, pair.shape)


def test_the_order_of_points_does_not_matter(case):
    network, window, regions = case
    rng = np.random.default_rng(0)
    order = rng.permutation(window.shape[1])
    shuffled = predict(network, window[:, order], regions[:, :, rng.permutation(regions.shape[2])])
    np.testing.assert_allclose(shuffled, predict(network, window, regions)[order], atol=1e-3)


def test_padding_does_not_matter(case):
    network, *clouds = case
    padded = []
    for cloud in clouds:
        padding = np.zeros((*cloud.shape[:-2], 7, cloud.shape[-1]), np.float32)
        padding[..., 0] = ABSENT
        padded.append(np.concatenate([cloud, padding], axis=-2))
    np.testing.assert_allclose(predict(network, *padded), predict(network, *clouds), atol=1e-3)


@pytest.mark.parametrize("region", range(PARTS - 1))
def test_each_of_the_four_regions_is_attended_to(case, region):
    network, window, regions = case
    without = regions.copy()
    without[:, region, :, 0] = ABSENT
    change = softmax(predict(network, window, without)) - softmax(predict(network, window, regions))
    assert abs(change).max() > 0.01


@pytest.mark.parametrize("charge", [1, 2, 3])
def test_a_monoisotope_alone_in_its_window_gets_its_charge_from_the_next(pointiso, charge):
    traces, points, windows = windows_of(
        drawn(envelope(701.87, charge, [300, 220, 90])), FLAT, 700, 702
    )
    (batch,) = windows.batches()
    window, regions, point = windows.padded(batch)
    assert set(traces.mz[points.trace[point]].round(2)) == {701.87}
    network = pointiso.networks.flat.isodetecting
    helped = softmax(predict(network, window, regions)).mean(axis=0)
    regions[..., 0] = ABSENT
    assert helped.argmax() == charge
    assert softmax(predict(network, window, regions)).mean(axis=0)[charge] < helped[charge] - 0.2


@pytest.mark.parametrize("shape", [FLAT, WITH_MOBILITY], ids=["3D", "4D"])
def test_windows_do_not_overlap_and_regions_lie_around_them(crowded_map, shape):
    _, points, windows = windows_of(
        Tile(crowded_map.peaks, run_statistics(crowded_map.peaks)), shape
    )
    part = np.repeat(np.arange(windows.sizes.size), windows.sizes.ravel()) % PARTS
    assert sorted(windows.point[part == 0]) == list(range(len(points.row)))
    mz, rt, half = *windows.coordinates[:, 1:3].T, shape.mz / 2
    bounds = [(-half, half, -1, 1), (-half - 1, -half, -1, 1), (half, half + 1, -1, 1)]
    bounds += [(-half, half, -2, -1), (-half, half, 1, 2)]
    left, right, early, late = np.array(bounds)[part].T
    assert np.all((left <= mz) & (mz <= right) & (early <= rt) & (rt <= late))


def test_classes_are_weighted_within_each_window():
    charge = np.repeat([0, 2, 3, 2], [60, 30, 10, 5])
    weights = class_weights(np.repeat([0, 1], [100, 5]), charge)
    assert weights[[0, 60, 90, 100]].tolist() == pytest.approx([0.4, 0.7, 0.9, 0.1])


def test_a_long_envelope_is_followed_in_overlapping_rounds(pointiso):
    heights = 5 * np.array([45, 90, 100, 78, 47, 24, 10, 4])
    best = features_in(drawn(envelope(900.7, 4, heights)), pointiso).nlargest(1, "intensity")
    assert best.mz.item() == pytest.approx(900.7)
    assert best.n_isotopes.item() >= 7


def test_adjacent_features_of_one_sequence_are_split(pointiso):
    run = drawn(envelope(500.27, 2, [400, 220, 65, 15, 600, 330, 100]))
    assert features_in(run, pointiso).mz.tolist() == pytest.approx([500.27, 502.2756])


def test_the_area_and_the_gated_charge_reach_the_output(pointiso):
    network = pointiso.networks.flat.isogrouping
    context = np.zeros((64, CONTEXT_INPUTS), "f4")
    rng = np.random.default_rng(0)
    frames, areas = rng.random((64, 5, 15, 3), "f4") * 0.5, rng.random((64, 5), "f4")
    charge = np.full(64, 2, "f4")
    logits = predict(network, frames, areas, charge, context)
    assert not np.allclose(predict(network, frames, areas / 2, charge, context), logits)
    assert not np.allclose(predict(network, frames, areas, charge + 2, context), logits)
    assert not np.allclose(predict(network, frames, areas, charge, context + 1), logits)
    shut = network.charge_gate.register_forward_hook(lambda _, __, gate: torch.zeros_like(gate))
    with shut:
        outputs = [predict(network, frames, areas, z, context) for z in (charge, charge + 2)]
    np.testing.assert_array_equal(*outputs)


def test_only_a_secondary_signal_of_the_same_charge_rt_and_ranking_is_merged():
    positions = [(300.0, 100, 10), (300.004, 20, 11), (400.0, 100, 10), (400.006, 20, 10)]
    positions += [(420.0, 100, 10), (420.0049, 20, 30), (250.0, 100, 10), (250.004, 20, 10)]
    positions += [(200.0, 100, 10), (200.004, 20, 10)]
    run = drawn(positions)
    traces = BinnedTraces.of(run)
    mono = np.arange(len(traces.mz))
    probabilities = np.tile([0.05, 0.1, 0.4, 0.3, 0.15], (len(mono), 1))
    probabilities[1] = probabilities[1, ::-1]
    charge = np.where(mono == 3, 3, 2)
    assert traces.mz[
        are_secondary(run, traces, mono, charge, probabilities)
    ].tolist() == pytest.approx([300.004])


def test_a_piece_of_a_split_trace_starts_no_second_feature(pointiso):
    isotopes = [*envelope(600.3, 2, [400, 260, 95, 25]), (600.3, 30, 30)]
    assert features_in(drawn(isotopes), pointiso).query("mz > 600.5").empty


def test_weights_whose_grouping_has_no_context_still_load(pointiso, tmp_path):
    layers = {
        pair: {name: widths for name, widths in sizes.items() if name != "context"}
        for pair, sizes in SIZES["shipped"].items()
    }
    networks = Networks(**layers)
    networks.flat.isodetecting = pointiso.networks.flat.isodetecting
    head = networks.flat.isogrouping.head[-1]
    head.weight.data[:], head.bias.data[:] = 0, torch.tensor([0, 0, 9, 0, 0])
    Weights("pointiso", 1, {"layers": layers}, tensors_of(networks)).write(tmp_path / "w")
    run = drawn(envelope(600.3, 2, [400, 260, 95]))
    features = features_in(run, load_detector("pointiso", tmp_path / "w")).query("charge == 2")
    assert features.n_isotopes.tolist() == [3]


def test_the_published_size_has_the_papers_layers():
    networks = Networks(**SIZES["published"])
    assert 15_000 < sum(p.numel() for p in networks.flat.isogrouping.parameters()) < 17_000
    for pair, axes, width in ((networks.flat, 3, 32), (networks.mobile, 4, 16)):
        net = pair.isodetecting.point_net
        assert net.local[0].in_features == axes
        assert net.input_transform.change.out_features == axes**2
        assert net.feature_transform.change.out_features == width**2
        assert pair.isodetecting.region_weights.shape == (4, 1, width + 32)
    assert [len(pair.isogrouping.readers) for pair in (networks.flat, networks.mobile)] == [1, 5]
