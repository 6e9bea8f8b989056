import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

from isoflow.identify.scoring.logistic import logistic_fit


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_planted_weights_are_found_beside_a_prior(kind):
    rng = np.random.default_rng(0)
    traits, prior = rng.normal(0, [1, 10, 0.1], (5000, 3)), rng.normal(0, 1, (5000, 2))
    weights = np.array([[1, 0], [-0.1, 0.05], [0, 8]])
    outcomes = expit(prior + traits @ weights)
    assert logistic_fit(kind(traits), outcomes, prior, 1e-3) == pytest.approx(weights, abs=0.03)
    assert abs(logistic_fit(kind(traits), outcomes, prior, 1e9)).max() < 1e-3
