import numpy as np
import pytest
from made_maps import drawn, envelope

from isoflow.detectors import load_detector
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.cnn.detector import group_by_rules
from isoflow.detectors.published.sequences import link_isotopes
from isoflow.detectors.published.window_cnn import scan_block


def test_a_window_is_classified_by_itself_alone():
    network, lone = load_detector("cnn").network, [(700.35, 8, 70)]

    def logits(isotopes):
        points, _, outputs = scan_block(
            network, BinnedTraces.of(drawn(isotopes, scans=90)), 696, 704
        )
        return outputs[points.row > 50]

    earlier = envelope(700.35, 2, [300, 220, 90])
    np.testing.assert_allclose(logits(earlier + lone), logits(lone), atol=1e-4)


@pytest.mark.parametrize(
    ("isotopes", "expected"),
    [
        (envelope(500.3, 2, [300, 200, 80]), [(0, 3)]),
        (envelope(500.3, 2, [300, 200, 50]), [(0, 2)]),
        (envelope(500.3, 2, [90, 50, 300, 200]), [(0, 2), (2, 2)]),
        (envelope(500.3, 2, [300, 50]), []),
        ([(500.3, 300, 22), (500.8014, 250, 24)], [(0, 2)]),
        ([(500.3, 300, 22), (500.8014, 250, 25)], []),
    ],
    ids=["plain", "steep fall", "steep rise", "single", "2 rows late", "3 rows late"],
)
def test_the_rules_of_height_ratio_and_coelution(isotopes, expected):
    run = drawn(isotopes)
    traces = BinnedTraces.of(run)
    has_charge = np.tile(np.arange(1, 10) == 2, (len(traces.mz), 1))
    groups = group_by_rules(link_isotopes(traces, run.statistics, has_charge))
    assert list(zip(*groups, strict=True)) == expected
