import numpy as np
import pytest
from drawn_maps import CHOSEN, Shown, precursors_in, quantified_maps, scaled

from isoflow.quantify.extraction.saturation import ceiling_of

CEILING = 3e7  # the tallest isotope of an area of 1e7 just reaches it


def clipped(factor, read_as):
    return Shown(scaled(factor), scaled(read_as), ceiling=CEILING)


def test_a_clipped_peak_is_measured_from_the_rest_and_flagged():
    found = quantified_maps(clipped(5, 5), clipped(5, 5), clipped(40, 20))
    whole, cut = precursors_in(found, 0), precursors_in(found, 2)
    np.testing.assert_allclose(cut["amount"] / whole["amount"], np.where(CHOSEN, 8, 1), rtol=0.25)
    assert cut["is_clipped"].tolist() == CHOSEN.tolist()
    assert not whole["is_clipped"].any()


@pytest.mark.parametrize("softness", [None, 4])
def test_a_detector_that_yields_gradually_is_noticed_too(softness):
    rng, bell = np.random.default_rng(0), np.exp(-0.5 * np.linspace(-3, 3, 25) ** 2)
    heights = np.geomspace(0.1, 4, 30)[:, None, None] * np.outer(bell, [1, 0.4, 0.1, 0.02])
    if softness:
        heights /= (1 + heights**softness) ** (1 / softness)
    heights *= rng.lognormal(0, 0.03, heights.shape)
    ceiling = ceiling_of(heights.reshape(-1, 4), 25 * np.arange(31))
    assert ceiling == (pytest.approx(0.9, abs=0.15) if softness else None)
