"""Which extractions are the peptide's signal, judged against decoy extractions at other masses."""

import numpy as np
import pandas as pd

from isoflow.core.arrays import FloatArray
from isoflow.identify.psms.qvalues import accept
from isoflow.quantify.extraction.targets import DECOY_MASSES
from isoflow.quantify.linking.match_between_runs import wrong_matches

MIN_POINTS = 2
MIN_SIMILARITY = 0.5
MAX_BELOW = 0.15  # with more, the envelope is that of an ion one isotope lighter
MIN_SCORE = 2.5  # an absent peptide gets a chance in every replicate and at every charge
# Where most gaps can be filled, the FDR alone would let many absent peptides have a value.
MAX_DECOY_SHARE = 0.002


def are_candidates(peaks: pd.DataFrame) -> "pd.Series[bool]":
    """Whether two isotopes of the ion itself show."""
    is_seen = (peaks["points"] >= MIN_POINTS) & (peaks["similarity"] >= MIN_SIMILARITY)
    return is_seen & (peaks["below"] <= MAX_BELOW)


def gap_scores(gaps: pd.DataFrame) -> FloatArray:
    """About the log-odds of a true extraction, with weights fitted on planted series.

    `lag` and `error` are in standard deviations, and `usual` is the similarity of found features.
    """
    misfit, usual = np.log(1.03 - gaps["similarity"]), np.log(1.03 - gaps["usual"])
    lag, error = (np.log1p(gaps[name] ** 2 / 3) for name in ("lag", "error"))
    others = 1.4 * gaps["disturbed"] + 3.4 * gaps["below"].clip(lower=0)
    return np.asarray(3 - 2 * misfit + 1.3 * usual - 2 * lag - 1.1 * error - others)


def accept_gaps(
    gaps: pd.DataFrame, donors: pd.DataFrame, n_decoys: int, fdr: float
) -> tuple[FloatArray, float]:
    """The q-values of the `gaps`, NaN for those left out, and the FDR that holds.

    As for match between runs, q = (decoy extractions / their number for each gap + extractions of
    wrong donors + 1) / extractions. `n_decoys` were tried, whether they found anything or not.
    """
    score, is_shifted = gap_scores(gaps), gaps["is_shifted"].to_numpy()
    about = donors.iloc[gaps["consensus"].to_numpy()]
    is_decoy, pep = about["is_decoy"].to_numpy(bool), about["donor_pep"].fillna(0).to_numpy()
    wrong = wrong_matches(is_shifted, len(DECOY_MASSES), is_decoy, pep)
    best_decoys = np.append(np.sort(score[is_shifted])[::-1], -np.inf)
    limit = best_decoys[min(int(MAX_DECOY_SHARE * n_decoys), len(best_decoys) - 1)]
    counted, is_false = np.flatnonzero(score > max(limit, MIN_SCORE)), is_shifted | is_decoy
    found = accept(score[counted], is_false[counted], fdr, wrong[counted])
    q = np.full(len(gaps), np.nan)
    q[counted] = np.where(found.passes & ~is_false[counted], found.q, np.nan)
    return q, found.bound
