"""What a GPU would run, on torch's CPU device, against the compiled loops."""

import numpy as np
import pytest
import torch

from isoflow import IsoflowError
from isoflow.detectors.lattice import (
    Lattice,
    isodetecting,
    isogrouping,
    read_weights,
    torch_patches,
)
from isoflow.detectors.lattice.networks import NetworkPair
from isoflow.detectors.lattice.patches import gather_patches, patch_windows
from isoflow.detectors.lattice.seeds import propose_seeds
from isoflow.detectors.lattice.tile_arrays import TileArrays
from isoflow.detectors.run import detect_in_range
from isoflow.simulate.maps import mobility_map
from isoflow.spectra.maps.tiling import Tile

TORCH_CPU = "cpu:0"  # any name but 'cpu' takes the way of a GPU


@pytest.fixture(scope="module", params=["plain", "mobility"])
def run(request, crowded_map):
    is_plain = request.param == "plain"
    return Tile.of((crowded_map if is_plain else mobility_map(np.random.default_rng(3))).peaks)


@pytest.mark.parametrize("slots", [isodetecting.SLOTS, isogrouping.SLOTS])
def test_the_patches_are_the_same(run, slots):
    arrays = TileArrays.of(run)
    seeds, _ = propose_seeds(run, arrays.spacing)
    points = torch_patches.DevicePoints(arrays.points, torch.device(TORCH_CPU))
    strides = patch_windows(seeds, arrays.peak_width)[1]
    assert len(strides) > 300
    for alike in (seeds.select(strides == stride) for stride in np.unique(strides)):
        found = torch_patches.gather_patches(points, arrays, alike, slots)
        np.testing.assert_allclose(found, gather_patches(arrays, alike, slots), atol=1e-5)


def test_the_features_are_the_same(run, lattice):
    on_device = detect_in_range(run, Lattice.of(read_weights(None), TORCH_CPU), 2).to_pandas()
    expected = detect_in_range(run, lattice).to_pandas()
    assert len(expected) > 30
    for name in ("mz", "charge", "rt_apex", "intensity", "probability"):
        np.testing.assert_allclose(on_device[name], expected[name], rtol=5e-4)


@pytest.mark.parametrize("room", [20, 0])
def test_batches_are_halved_until_they_fit(crowded_map, monkeypatch, room):
    def gather(points, arrays, seeds, slots, whole=torch_patches.gather_patches):
        if len(seeds.mz) > room:
            raise torch.cuda.OutOfMemoryError
        return whole(points, arrays, seeds, slots)

    arrays = TileArrays.of(run := Tile.of(crowded_map.peaks))
    seeds = propose_seeds(run, arrays.spacing)[0].select(slice(100))
    classify = NetworkPair.of(read_weights(None), False, TORCH_CPU).detecting
    arguments = arrays, seeds, isodetecting.SLOTS, np.empty((100, 0), np.float32)
    expected = classify(*arguments)
    monkeypatch.setattr(torch_patches, "gather_patches", gather)
    if room:
        np.testing.assert_allclose(classify(*arguments), expected, atol=1e-4)
    else:
        with pytest.raises(IsoflowError, match="memory"):
            classify(*arguments)
