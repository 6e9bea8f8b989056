"""Error rates against a planted truth."""

import numpy as np
import pandas as pd
import pytest
from known_truth.features import feature_table, match_table
from known_truth.search_results import DrawnSearch
from known_truth.studies import false_counts, quantify_hits
from scipy import stats
from studies import POOL, study_of

from isoflow.identify.fdr.study import Thresholds
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.simulate.design import SeriesDesign


@pytest.fixture(scope="module")
def study():
    search = DrawnSearch.random(4500, identified=2000, duration=20, seed=11)
    design = SeriesDesign((1,) * 24, 1, seed=11, warp=0.3, loading_cv=0.3, absent=0.2)
    return search, [search.draw(injection, strays=500) for injection in design.injections()]


@pytest.mark.parametrize("size", [3, 24])
def test_false_shares_stay_within_their_thresholds(study, size):
    search, runs = study
    counts = false_counts(search, runs[:size])
    assert (counts["all"] >= [1000, 300, 300 * size]).all()
    # A wrong donor is wrong in every run at once, so MBR has as many trials as one run has values.
    trials = counts["all"] // [1, 1, size - 1]
    assert (counts["false"] / counts["all"] <= stats.binom.ppf(0.99, trials, 0.01) / trials).all()


def test_filtering_psms_alone_would_fail(study):
    counts = false_counts(*study, Thresholds(peptide=1, protein=1))
    shares = counts["false"] / counts["all"]
    assert shares["peptides"] > 0.02
    assert shares["protein groups"] > 0.05
    assert shares["MBR values"] < 0.02  # its own count of wrong donors still holds it


def test_a_wrong_further_charge_of_a_true_peptide_is_no_donor():
    """Its peptide's q is as low as any, and only the decoy of that peptide stands for it."""
    ions, tables = POOL.ions, []
    for number, injection in enumerate(SeriesDesign((1,) * 5, 1).injections()):
        seen = POOL.measure(injection, 100.0, 0)
        hits = seen[(seen.peptide > "") & (injection.rng.random(len(seen)) < 0.5)]
        hits = hits.assign(score=injection.rng.uniform(5, 9, len(hits)), is_decoy=False)
        if number == 0:
            true = hits[hits.charge == 2].peptide[:60].tolist()
            wrong = seen[(seen.peptide == "") & (seen.charge == 3)][:60].assign(
                peptide=[p[-2::-1] + p[-1] if n % 2 else p for n, p in enumerate(true)],
                is_decoy=np.arange(60) % 2 == 1,
                score=np.linspace(1, 2, 60),
            )
            hits = pd.concat([hits, wrong])
        tables.append((feature_table(seen), match_table(hits, PsmMetadata(has_decoys=True))))
    _, found = quantify_hits(study_of(*((f"s{n}", None) for n in range(5))), tables)
    matched = found.consensus.precursors().dropna(subset="transfer_q")
    charge_of = dict(zip(ions.peptide, ions.charge, strict=True))
    assert len(matched) > 1200
    assert np.mean(matched.charge != matched.peptide.map(charge_of)) <= 0.015
