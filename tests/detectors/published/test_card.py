"""The published detectors in a card's batches."""

import pytest
import torch
from agreement import feature_agreement

from isoflow.detectors import PUBLISHED, load_detector
from isoflow.detectors.run import detect_in_map

WITH_TORCH = [name for name in PUBLISHED if name != "mstracer"]


@pytest.fixture(scope="module")
def peaks(crowded_map):
    low = crowded_map.peaks.quantiles[400]
    return crowded_map.peaks.strip(low, low + 20)


@pytest.mark.gpu
@pytest.mark.parametrize("name", PUBLISHED)
def test_a_card_finds_the_features_of_the_cpu(crowded_map, name):
    found, expected = (
        detect_in_map(crowded_map.peaks, load_detector(name, device=device), threads=2)
        for device in ("cuda", "cpu")
    )
    assert len(expected) > 30
    assert feature_agreement(found, expected) >= 0.999


@pytest.mark.parametrize("name", WITH_TORCH)
def test_blocks_that_are_taken_at_once_are_halved_until_they_fit(peaks, name, monkeypatch):
    detector = load_detector(name)
    expected, kind, widths = detect_in_map(peaks, detector), type(detector), []
    whole = kind.predict_block

    def cramped(self, tile, traces, low, high):
        widths.append(high - low)
        with monkeypatch.context() as patches:
            if high - low > 16:
                patches.setattr(torch, "from_numpy", out_of_memory)
            return whole(self, tile, traces, low, high)

    monkeypatch.setattr(kind, "is_on_card", True)
    monkeypatch.setattr(kind, "predict_block", cramped)
    assert feature_agreement(detect_in_map(peaks, detector), expected) == 1
    assert max(widths) > 16
    assert 16 in widths


def out_of_memory(_):
    raise torch.cuda.OutOfMemoryError
