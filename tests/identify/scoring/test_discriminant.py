import numpy as np

from isoflow.identify.psms.qvalues import q_values
from isoflow.identify.scoring.discriminant import Discriminant


def simulated_hits(seed, right, wrong):
    """Features, decoy marks, sequences and which hits are right. Wrong ones come in threes."""
    random = np.random.default_rng(seed)
    sequence = np.r_[np.arange(right), right + np.arange(wrong) // 3]
    is_right = sequence < right
    features = random.normal(size=(len(sequence), 13))[sequence]
    features[is_right, :4] += [2.5, 1.5, 1.5, 1.5]
    is_decoy = ~is_right & (random.random(len(sequence)) < 0.5)[sequence]
    return features, is_decoy, list(map(str, sequence)), is_right


def discriminant_scores(subscores, is_decoy, sequences):
    discriminant = Discriminant.fit(subscores, is_decoy, sequences)
    return discriminant.scores(subscores, sequences) if discriminant else None


def test_rescoring_finds_more_and_keeps_the_fdr():
    raw = right = wrong = 0
    for seed in range(20):
        features, is_decoy, sequences, is_right = simulated_hits(seed, 400, 600)
        scores = discriminant_scores(features, is_decoy, sequences)
        accepted = ~is_decoy & (q_values(scores, is_decoy) <= 0.05)
        right, wrong = right + sum(accepted & is_right), wrong + sum(accepted & ~is_right)
        raw += sum(is_right & (q_values(features[:, 0], is_decoy) <= 0.05))
    assert right > 1.1 * raw
    assert 0.035 < wrong / (right + wrong) < 0.065


def test_scores_repeat_exactly():
    hits = simulated_hits(0, 100, 300)[:3]
    assert discriminant_scores(*hits).tolist() == discriminant_scores(*hits).tolist()


def test_nothing_is_learned_from_too_few_hits_or_from_noise():
    assert discriminant_scores(*simulated_hits(0, 200, 12)[:3]) is None
    assert discriminant_scores(*simulated_hits(0, 0, 900)[:3]) is None
