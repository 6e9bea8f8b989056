import numpy as np
import pytest

from isoflow.detectors.published.rounds import decode_groups, decode_overlapping
from isoflow.detectors.published.sequences import NONE, Sequences


def one_sequence(count):
    isotopes = np.arange(count)
    successor = np.append(isotopes[1:], NONE)
    charge, ones = np.full(count, 2), np.ones(count, "f4")
    return Sequences(None, isotopes, charge, successor, ones, isotopes == 0, isotopes - 1, ones)


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        ("30004000100", [(0, 4), (4, 6)]),  # the example of Zohora (2022)
        ("0020000", [(2, 3)]),
        ("40000100", [(0, 5), (5, 2)]),
        ("400040004", [(0, 9)]),
        ("400", [(0, 3)]),
        ("0000", []),
    ],
)
def test_rounds_start_end_and_lengthen_features(classes, expected):
    groups = decode_groups(one_sequence(len(classes)), np.eye(5)[list(map(int, classes))])
    assert list(zip(*groups, strict=True)) == expected


def test_an_uncertain_end_does_not_lose_a_feature():
    probabilities = np.array([[0.3, 0.2, 0.25, 0.15, 0.1], *np.eye(5)[[0, 0, 0]]])
    assert decode_groups(one_sequence(4), probabilities).length.tolist() == [3]


def test_overlapping_features_may_start_within_each_other_and_go_on_in_further_rounds():
    opening, further = (np.eye(5)[list(map(int, text))] for text in ("40200000", "00002000"))
    groups = decode_overlapping(one_sequence(8), opening, further)
    assert (groups.start.tolist(), groups.length.tolist()) == ([0, 2], [7, 3])
