"""A card's features against the CPU's. The CPU plays the card where there is none."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from agreement import feature_agreement

from isoflow import IsoflowError
from isoflow.core.gpu.stand_in import StandInCard
from isoflow.core.tables import write_parquet
from isoflow.detectors.lattice import Lattice, read_weights
from isoflow.detectors.run import detect_in_range
from isoflow.detectors.tiles import detect_in_tiles, group_tiles
from isoflow.simulate.maps import mobility_map
from isoflow.spectra.maps import trace_links
from isoflow.spectra.maps.map_file import write_maps
from isoflow.spectra.maps.mass_traces import PlacedMap, find_mass_traces
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.tables import cut_into_tiles
from isoflow.spectra.maps.tiling import Tile


@pytest.fixture(scope="module", params=["plain", "mobility"])
def run(request, crowded_map):
    is_plain = request.param == "plain"
    return Tile.of((crowded_map if is_plain else mobility_map(np.random.default_rng(3))).peaks)


def repeated(peaks, times):
    scans, span = peaks.scans(), peaks.rt[-1] + 0.1
    return PeakMap.from_spectra(
        [replace(s, rt=s.rt + n * span) for n in range(times) for s in scans]
    )


def test_a_card_finds_the_features_of_the_cpu(run, lattice, card):
    expected = detect_in_range(run, lattice)
    found = detect_in_range(run, Lattice.of(read_weights(None), card), threads=2)
    assert len(expected) > 30
    assert feature_agreement(found, expected) >= 0.999
    np.testing.assert_allclose(found["q"], expected["q"], atol=1e-4)


def test_regions_link_as_the_whole_map_does(crowded_map, card):
    low = np.median(crowded_map.peaks.mz)
    times = 3 * trace_links.REGION_SCANS // len(crowded_map.peaks.rt)
    peaks = repeated(crowded_map.peaks.strip(low, low + 4), times)
    found = card.get(find_mass_traces(PlacedMap.of(peaks, card), 15.0, 6.0))
    for ours, expected in zip(found, find_mass_traces(peaks, 15.0, 6.0), strict=True):
        assert np.array_equal(ours, expected)
    assert np.diff(found.offsets).max() > 5


def test_the_cpu_finishes_what_a_card_stored(crowded_map, lattice, card, tmp_path):
    write_maps([crowded_map.peaks.scans()], maps := tmp_path / "map.parquet")
    on_card, stored = Lattice.of(read_weights(None), card), []
    for number, tile in enumerate(cut_into_tiles(maps, crowded_map.peaks.n_peaks // 2)):
        write_parquet(tile, path := tmp_path / f"{number}.tile")
        stored.append(path.with_suffix(".found"))
        choice = Mock(detector=Mock(return_value=on_card if number else lattice))
        detect_in_tiles({path: stored[-1]}, choice, threads=1)
    expected = detect_in_range(Tile.of(crowded_map.peaks), lattice)
    assert len(stored) > 1
    assert feature_agreement(group_tiles(maps, stored, lattice, 1), expected) >= 0.999


def test_a_tile_is_halved_until_it_fits(crowded_map, lattice):
    run, weights = Tile.of(crowded_map.peaks), read_weights(None)
    roomy = StandInCard()
    expected = detect_in_range(run, Lattice.of(weights, roomy))
    cramped = StandInCard(capacity=0.8 * roomy.memory.most_used)
    assert detect_in_range(run, Lattice.of(weights, cramped)).equals(expected)
    with pytest.raises(IsoflowError, match="no memory left"):
        detect_in_range(run, Lattice.of(weights, StandInCard(0.1 * roomy.memory.most_used)))


@pytest.mark.slow
def test_every_kernel_compiles_for_a_card(lattice):
    run, card = Tile.of(mobility_map(np.random.default_rng(3)).peaks), StandInCard(makes_ptx=True)
    found = detect_in_range(run, Lattice.of(read_weights(None), card))
    assert found.equals(detect_in_range(run, lattice))
    assert len(card.memory.loaded) > 20
    assert all(b".entry kernel(" in ptx for ptx in card.memory.loaded)
