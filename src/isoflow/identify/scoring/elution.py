"""The evidence for a hit in all the scans that isolated its feature."""

import numpy as np
import pandas as pd

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.processes import in_processes
from isoflow.identify.precursors.finder import NONE
from isoflow.identify.scoring.annotation import Annotation, Annotator
from isoflow.identify.scoring.candidates import Candidates
from isoflow.identify.scoring.intensities import ION_TYPES, Fragments
from isoflow.identify.scoring.subscores import compressed
from isoflow.peptides.residues import Residues

MAX_SCANS = 8  # of a feature: those in which it is most abundant
HITS_PER_BATCH = 3000
CHANCE_COSINE = 0.6


def elution_subscores(
    winners: Candidates, queries: pd.DataFrame, annotator: Annotator, owner: IntArray, threads: int
) -> pd.DataFrame:
    """Each hit's subscores, leaving out peaks that a better peptide took, as `owner` tells."""
    hits = winners.rows
    scans = queries[queries["feature"] != NONE].sort_values("abundance", ascending=False)
    scans = scans.groupby("feature").head(MAX_SCANS)[["feature", "scan", "abundance"]]
    scans["activation"] = pd.factorize(annotator.peaks.activation)[0][scans["scan"]]
    numbered = hits[["feature", "scan", "charge", "sequence", "ratio"]].reset_index(drop=True)
    owners = hits[["sequence", "ratio"]].reindex(owner)

    def of_batch(first: int) -> pd.DataFrame:
        batch = numbered[first : first + HITS_PER_BATCH].rename(columns={"scan": "hit_scan"})
        pairs = batch.reset_index(names="hit").merge(scans, on="feature")
        hit, charge, scan = (pairs[name].to_numpy() for name in ("hit", "charge", "scan"))
        peptides = winners.residues.take(hit)
        found = annotator.match(Fragments.of(peptides, charge), scan)
        rival_sequence, rival_ratio = owners.iloc[found.peak].to_numpy().T
        sequence, hit_ratio = pairs[["sequence", "ratio"]].to_numpy()[found.peptide].T
        found = found.where((rival_sequence == sequence) | ~(rival_ratio > hit_ratio))
        ratio = np.where(scan == pairs["hit_scan"], 0, found.scores(np.arange(len(pairs))))
        # An ion's height can be followed only through scans of one activation.
        is_repeated = pairs.duplicated(["hit", "activation"], keep=False).to_numpy()
        sums = pd.DataFrame({"ratio": ratio, "scans": 1, "repeats": is_repeated}).groupby(hit).sum()
        found = found.where(is_repeated[found.peptide])
        heights = np.sqrt(annotator.peaks.intensity[found.peak])
        return sums.assign(cosine=_cosines(pairs, peptides, found, heights))

    parts = in_processes(of_batch, range(0, len(numbered), HITS_PER_BATCH), threads)
    sums = pd.concat(parts).reindex(numbered.index).fillna(0)
    columns = {
        "other_scans": compressed(sums["ratio"].to_numpy()),
        "scans": np.log(sums["scans"].clip(lower=1).to_numpy()),
        "coelution": np.where(sums["repeats"] > 0, sums["cosine"] - CHANCE_COSINE, 0),
    }
    return pd.DataFrame(columns, index=hits.index)


def _cosines(
    pairs: pd.DataFrame, peptides: Residues, found: Annotation, heights: FloatArray
) -> "pd.Series[float]":
    """By hit: how well its fragments' heights follow the feature's from scan to scan."""
    expected = np.sqrt(pairs["abundance"])
    expected /= np.sqrt((expected**2).groupby([pairs["hit"], pairs["activation"]]).transform("sum"))
    first_ion = offsets_of((peptides.lengths - 1) * len(ION_TYPES))
    columns = {
        "hit": pairs["hit"].to_numpy()[found.peptide],
        "activation": pairs["activation"].to_numpy()[found.peptide],
        "ion": found.ion - first_ion[found.peptide],
        "product": heights * expected.to_numpy()[found.peptide],
        "square": heights**2,
        "weight": found.predicted,
    }
    by_ion = pd.DataFrame(columns).groupby(["hit", "activation", "ion"])
    ions = by_ion.agg({"product": "sum", "square": "sum", "weight": "max"})
    ions["cosine"] = ions["weight"] * ions["product"] / np.sqrt(ions["square"])
    sums = ions.groupby("hit").sum()
    return sums["cosine"] / (sums["weight"] + 0.2)
