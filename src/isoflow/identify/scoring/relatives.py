"""Co-isolated hits that a close relative may explain as well.

Relatives are different sequences of one mass that share most of their ladder, as the peptides of
paralogues and isoforms do. A faint spectrum often lacks the few ions that tell them apart. The
wrong one is then a target, whereas a reversed decoy seldom shares a ladder with anything, so no
q-value counts this error. Such hits are dropped, targets and decoys alike.
"""

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, IntArray
from isoflow.identify.scoring.candidates import Candidates
from isoflow.identify.scoring.discriminant import sequences_of
from isoflow.peptides.fragment_ions import Bonds
from isoflow.peptides.residues import Residues

MIN_SHARED = 0.5  # of a peptide's bonds
MIN_MARGIN = np.log(20)  # of the log-likelihood ratio over a relative's
MASS_STEP = 0.01  # in daltons


def are_ambiguous(hits: pd.DataFrame, rivals: pd.DataFrame, candidates: Candidates) -> BoolArray:
    """The co-isolated hits whose feature's best spectrum does not set them apart from a relative.

    Either that spectrum went to the relative, or the relative came close in it. A hit that is
    unrelated to the best one stands on its own spectrum, since one feature may hold two peptides.
    The index of `hits`, and the winner and rival of `rivals`, are places in `candidates`.
    """
    own = hits.index.to_numpy()
    best = hits.groupby("feature")["ratio"].transform("idxmax").to_numpy(int)
    best = np.where(hits["is_primary"], own, best)  # which need not have a feature
    close = rivals[rivals["ratio"] > rivals["winner"].map(hits["ratio"]) - MIN_MARGIN]
    winner, rival = close["winner"].to_numpy(), close["rival"].to_numpy()
    contested = winner[_are_relatives(winner, rival, candidates)]
    sequence = candidates.rows["sequence"].to_numpy()
    is_contested = np.isin(np.where(sequence[best] == sequence[own], best, own), contested)
    is_ambiguous = is_contested | _are_relatives(own, best, candidates)
    return np.asarray(is_ambiguous & ~hits["is_primary"].to_numpy())


def _are_relatives(one: IntArray, other: IntArray, candidates: Candidates) -> BoolArray:
    """For pairs of candidates. Two placements of a modification on one sequence are not."""
    sequence, peptide = (candidates.rows[name].to_numpy() for name in ("sequence", "peptide"))
    pairs = np.flatnonzero(sequence[one] != sequence[other])
    ours, theirs = (_ladders(candidates.residues.take(side[pairs])) for side in (one, other))
    shared = pd.Series(ours.isin(theirs)).groupby(ours.get_level_values(0)).mean()
    pairs = pairs[shared.index[shared >= MIN_SHARED]]
    bare = (np.array(sequences_of(peptide[side[pairs]]), object) for side in (one, other))
    return np.isin(np.arange(len(one)), pairs[np.not_equal(*bare)])


def _ladders(peptides: Residues) -> pd.MultiIndex:
    """For each bond, its peptide and the mass before it."""
    bonds = Bonds.of(peptides)
    steps = np.rint(bonds.sums(peptides.masses)[0] / MASS_STEP).astype(int)
    return pd.MultiIndex.from_arrays([bonds.peptide, steps])
