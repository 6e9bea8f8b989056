"""Which extractions are the peptide's signal, judged against decoy extractions at other masses."""

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.identify.psms.qvalues import accept
from isoflow.quantify.extraction.chromatograms import expected_shares
from isoflow.quantify.extraction.targets import DECOYS
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.linking.match_between_runs import wrong_matches

MIN_POINTS = 1.0
MIN_PURITY = 0.4  # less may be no more than the error of taking a neighbour away
MIN_SCORE = -0.5  # for a peptide that has one chance in a sample
# A lighter ion accounts for between these shares of the first isotope, if that is its own next one.
EXPLAINED = (0.6, 4.0)
# Where most gaps can be filled, the FDR alone would let many absent peptides have a value.
MAX_ABSENT_SHARE = 0.01
# A template has learned some of whatever else lies at its place, and a decoy's has not. So in
# crowded maps an absent peptide passes about this much more often than a decoy does.
FAMILIARITY = 1.5


def are_candidates(peaks: pd.DataFrame, mass: FloatArray) -> BoolArray:
    """Whether the ion shows, and is not the rest of an envelope that starts one isotope lower."""
    shares = expected_shares(mass)
    explained = (peaks["below"] - shares[:, 0] / shares[:, 1]) * shares[:, 2] / shares[:, 1]
    is_tail = explained.between(*EXPLAINED) & (peaks["below_points"] >= peaks["points"] / 4)
    return np.asarray((peaks["points"] >= MIN_POINTS) & (peaks["purity"] >= MIN_PURITY) & ~is_tail)


def gap_scores(gaps: pd.DataFrame) -> FloatArray:
    """About the log-odds of a true extraction.

    The weights are a logistic regression's, of gaps with signal against decoys, in series that were
    simulated or planted in real runs, and in real replicates with features withheld.

    `gaps` have the columns of `integrate`. Their `lag` and `error` are in standard deviations,
    and `usual` is the similarity of the precursor's values in other runs.
    """
    misfit = np.log((1.03 - gaps["similarity"]) / (1.03 - gaps["usual"]))
    terms = (
        (+0.6, np.arcsinh(gaps["odds"] / gaps["points"])),
        (-4.4, 1 / gaps["points"]),
        (+0.8, np.log1p(gaps["hidden"])),
        (-2.0, misfit.clip(lower=0).fillna(1)),
        (-0.8, np.log1p(gaps["lag"].fillna(1) ** 2 / 3)),
        (-1.9, np.log1p(gaps["error"] ** 2 / 3)),
        (-0.8, np.log(gaps["scatter"] + 0.3)),
    )
    return np.asarray(3.7 + sum(weight * term for weight, term in terms), float)


def accept_gaps(
    gaps: pd.DataFrame, donors: pd.DataFrame, absent_limit: float, fdr: float
) -> tuple[FloatArray, float]:
    """The q-values of the `gaps`, NaN for those left out, and the FDR that holds.

    They have a `score`, and a `shift` that is 0 unless they are decoys. A decoy counts if it beats
    its own gap. As for match between runs,

        q = (FAMILIARITY × decoys / DECOYS + extractions of wrong donors + 1) / extractions.
    """
    score, is_shifted = gaps["score"].to_numpy(), gaps["shift"].to_numpy() > 0
    about = donors.iloc[gaps["consensus"].to_numpy()]
    is_decoy, pep = about["is_decoy"].to_numpy(bool), about["donor_pep"].fillna(0).to_numpy()
    wrong = wrong_matches(is_shifted, DECOYS / FAMILIARITY, is_decoy, pep)
    of_gap = gaps["score"].mask(is_shifted).groupby([gaps["consensus"], gaps["run"]])
    is_beaten = score < of_gap.transform("max").to_numpy()
    counted, is_false = np.flatnonzero((score > absent_limit) & ~is_beaten), is_shifted | is_decoy
    found = accept(score[counted], is_false[counted], fdr, wrong[counted])
    q = np.full(len(gaps), np.nan)
    q[counted] = np.where(found.passes & ~is_false[counted], found.q, np.nan)
    return q, found.bound


def absent_limit(
    gaps: pd.DataFrame, consensus: ConsensusFeatures, is_tried: BoolArray, samples: IntArray
) -> float:
    """The score that a peptide which is absent from a sample exceeds with MAX_ABSENT_SHARE.

    Such a peptide gets a chance in every replicate and at every charge, and so do its decoys. They
    are taken from the peptides that a sample would lack without extraction. `is_tried` marks the
    gaps by consensus feature and run, and `samples` numbers each run's sample.
    """
    peptides, names = pd.factorize(consensus.features["peptide"])
    is_lacking = np.zeros((len(names), samples.max() + 1), bool)
    for run, sample in enumerate(samples):
        is_lacking[peptides[is_tried[:, run]], sample] = True
    for run, sample in enumerate(samples):
        is_lacking[peptides[~np.isnan(consensus.abundance[:, run])], sample] = False
    cells = gaps.assign(peptide=peptides[gaps["consensus"]], sample=samples[gaps["run"]])
    decoys = cells[(cells["shift"] > 0) & is_lacking[cells["peptide"], cells["sample"]]]
    best = decoys.groupby(["peptide", "sample", "shift"])["score"].max().to_numpy()
    allowed = round(MAX_ABSENT_SHARE * DECOYS * is_lacking.sum())
    chances = sum(
        is_lacking[peptides[is_tried[:, n]], sample].sum() for n, sample in enumerate(samples)
    )
    least = MIN_SCORE + np.log(max(chances, 1) / max(is_lacking.sum(), 1))
    return float(np.sort(best)[::-1][allowed:].max(initial=least))
