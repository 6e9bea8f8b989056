"""Peptides that elute at another time in some runs, while their neighbours stay."""

import numpy as np
import pandas as pd
from drawn_maps import CHOSEN, IONS, Shown, precursors_in, quantified_maps

MOVED = IONS.assign(rt=IONS["rt"] + 0.6 * CHOSEN)
# Other ions, which elute where the chosen peptides used to.
STRANGERS = IONS[CHOSEN].set_axis(IONS.index[CHOSEN] + len(IONS)).assign(intensity=8e6)


def test_a_runs_own_identification_beats_a_stronger_feature_at_the_usual_time():
    both = pd.concat([MOVED, STRANGERS])
    found = precursors_in(quantified_maps(Shown(), Shown(), Shown(both, both, MOVED)), 2)
    assert set(found["evidence"]) == {"identified"}
    np.testing.assert_allclose(found["amount"], 1e6, rtol=0.15)


def test_runs_that_agree_on_a_new_time_serve_each_other():
    """Each run lacks the PSMs of a different third, and the last also lacks their features."""
    thirds = [np.arange(len(IONS)) % 3 != third for third in range(3)]
    before = [Shown(psms=IONS[kept]) for kept in thirds]
    after = [Shown(MOVED, MOVED, MOVED[kept]) for kept in thirds[:2]]
    last = Shown(MOVED, MOVED[thirds[2] | ~CHOSEN], MOVED[thirds[2]])
    found = quantified_maps(*before, *after, last)
    np.testing.assert_allclose(found.peptides.by_sample, 1e6, rtol=0.15)


def test_a_psm_on_a_second_peak_does_not_stand_for_the_main_one():
    second = STRANGERS.assign(rt=STRANGERS["rt"] + 0.6, intensity=5e4)
    both = pd.concat([IONS, second])
    last = Shown(both, both, pd.concat([IONS[~CHOSEN], second]))
    found = quantified_maps(Shown(both, both, both), Shown(), Shown(), last)
    np.testing.assert_allclose(precursors_in(found, 3)["amount"], 1e6, rtol=0.15)
