import numpy as np
import pytest
from made_maps import drawn, envelope, features_in
from sklearn.svm import SVR

from isoflow.detectors import load_detector
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.mstracer.candidates import Candidates
from isoflow.detectors.published.mstracer.conflicts import Svr, resolve_conflicts

PLAIN = envelope(700.35, 2, [300, 225, 95, 28])


@pytest.fixture(scope="module")
def mstracer():
    return load_detector("mstracer")


def test_each_local_maximum_of_a_trace_is_a_feature(mstracer):
    twin = envelope(700.35, 2, [200, 150, 63, 19], apex=32)
    features = features_in(drawn(PLAIN + twin), mstracer)
    assert sorted((60 * features.rt_apex).round()) == [22, 32]


def test_the_svr_leaves_one_group_of_a_conflicting_set(mstracer):
    run = drawn(envelope(700.35, 4, [195, 300, 250, 145, 66, 25]))
    candidates = Candidates.of(BinnedTraces.of(run), run.statistics)
    assert set(candidates.sequences.charge[candidates.groups.start]) == {1, 2, 4}
    sequences, (start, length) = resolve_conflicts(candidates, mstracer.svr)
    found = np.concatenate([sequences.trace[start], sequences.charge[start], length])
    assert found.tolist() == [0, 4, 6]


@pytest.mark.parametrize(
    "worse", [{"lag": 3}, {"second": 100}, {"clutter": 3000}], ids=["co-elution", "shape", "share"]
)
def test_the_quality_of_a_pair_falls_with_each_score(mstracer, worse):
    # In simulated maps, only traces of a single scan elute together exactly.
    def probability(lag=1, second=225, clutter=100):
        pair = [(700.35, 300, 22), (700.8514, second, 22 + lag)]
        others = [(699.1 + 0.137 * n, clutter, 22) for n in range(6)]
        features = features_in(drawn(pair + others), mstracer)
        return features.query("abs(mz - 700.35) < 0.001").probability.sum()

    assert probability(**worse) < probability() - 0.05


def test_the_svr_scores_as_scikit_learn_does():
    inputs = np.random.default_rng(0).normal(size=(300, 4))
    model = SVR(gamma=1.0).fit(inputs / 2, inputs[:, 0] > inputs[:, 1])
    arrays = np.full(4, 2), model.support_vectors_, model.dual_coef_[0], model.intercept_
    svr = Svr(*(array.astype("f4") for array in arrays))
    np.testing.assert_allclose(svr.score(inputs), model.predict(inputs / 2), atol=1e-4)
