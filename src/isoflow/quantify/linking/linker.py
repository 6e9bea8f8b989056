"""Linking the features of all runs into consensus features, identified or not."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from isoflow.core.arrays import IntArray
from isoflow.design.fractions import are_neighbours
from isoflow.peptides.proteins.accessions import joined
from isoflow.quantify.alignment.aligned_run import AlignedRun
from isoflow.quantify.alignment.alignments import Alignment
from isoflow.quantify.alignment.coordinates import NONE, best_of_each
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.linking import match_between_runs as mbr
from isoflow.quantify.linking.donors import PRECURSOR, centres_of, numbered
from isoflow.quantify.linking.identity import resolve_identities
from isoflow.quantify.linking.links import Links
from isoflow.quantify.linking.moves import expected_moves, placed
from isoflow.quantify.linking.unidentified import link_unidentified

PLACING = ["run", "row", "precursor", "rt", "rt_sigma", "intensity", "is_stand_in"]
TAIL_WINDOWS = 2  # how far from its peak a PSM may lie, and have no feature for that reason alone


def link_runs(
    runs: Sequence[RunFeatures],
    alignments: Sequence[Alignment],
    peptides: pd.DataFrame,
    mbr_fdr: float,
) -> tuple[Links, float]:
    """The consensus features, identified ones first, and the FDR of match between runs.

    `peptides` are the rows of PEPTIDES by peptide, sorted. The runs name them by their places.
    Decoys are linked like the others. An `mbr_fdr` of 0 matches nothing.
    """
    donors, lost = resolve_identities(runs, alignments, peptides)
    donors = numbered(donors)
    features = _identified_features(donors, lost, peptides)
    errors = mbr.donor_errors(donors, peptides.loc[features["peptide"]])
    identified = Links.blank(features.join(errors), len(runs))
    is_target = ~errors["is_decoy"].to_numpy(bool)
    fractions = np.array([run.fraction for run in runs])
    seen = donors[["reference", "precursor"]].assign(fraction=fractions[donors["run"]])
    seen = seen.drop_duplicates()
    unidentified, candidates = [], {}
    order = sorted(range(len(runs)), key=lambda n: runs[n].precedence())
    for reference in dict.fromkeys(alignments[n].reference for n in order):
        family = [n for n in order if alignments[n].reference == reference]
        family.sort(key=lambda n: np.nan_to_num(fractions[n]))
        is_related = np.isin(donors["run"], family)
        centres, is_free = centres_of(donors, is_related), {}
        related = placed(donors.loc[is_related, PLACING], centres)
        identified.moves.update(expected_moves(related))
        starts = np.searchsorted(related["run"], np.arange(len(runs) + 1))
        is_on_axes = (features["reference"] == reference).to_numpy()
        for n in family:
            aligned, found = AlignedRun(runs[n], alignments[n]), related[starts[n] : starts[n + 1]]
            is_near = are_neighbours(seen["fraction"].to_numpy(), fractions[n])
            sought = np.unique(seen["precursor"][is_near & (seen["reference"] == reference)])
            expected = centres.loc[sought]
            expected = expected.assign(rt=expected["rt"] + identified.moves_in(n)[sought])
            candidates[n] = _link_identified(aligned, expected, found, identified.rows[:, n])
            identified.sought[n] = sought[is_on_axes[sought]].astype(np.int32)
            matches = candidates[n].matches
            is_free[n] = runs[n].feature_id > 0
            is_free[n][found["row"][is_target[found["precursor"]]]] = False
            is_free[n][matches.row[is_target[matches.precursor]]] = False
        unidentified.append(link_unidentified(runs, alignments, is_free))

    bound = mbr_fdr
    if mbr_fdr > 0:
        q_values, bound = mbr.accept_matches(list(candidates.values()), errors, mbr_fdr)
        for (n, (matches, _, _)), q in zip(candidates.items(), q_values, strict=True):
            numbers, rows, _ = matches.select(~np.isnan(q))
            is_new = identified.rows[numbers, n] == NONE  # or else a PSM on its tail has named it
            identified.rows[numbers, n] = rows
            identified.mbr_q[numbers[is_new], n] = q[~np.isnan(q)][is_new]
    return Links.join([identified, *unidentified]), bound


def _identified_features(
    donors: pd.DataFrame, lost: pd.DataFrame, peptides: pd.DataFrame
) -> pd.DataFrame:
    # Retention times of different references cannot be mixed.
    reference = donors["reference"].cat.codes
    is_first = reference == reference.groupby(donors["precursor"]).transform("min")
    features = centres_of(donors, is_first.to_numpy()).astype({"peptide": str, "reference": str})
    features = features[[*PRECURSOR, "mz", "inv_k0", "reference"]].assign(rt_apex=features["rt"])
    lost = lost.astype({"peptide": str, "reported": str})
    lost = lost[~peptides["is_decoy"][lost["reported"]].to_numpy(bool)]
    alternatives = defaultdict(list)
    met = features.reset_index().merge(lost[[*PRECURSOR, "reported"]], on=PRECURSOR)
    for precursor, reported in zip(met["precursor"], met["reported"], strict=True):
        alternatives[precursor].append(reported)
    about = peptides.loc[features["peptide"]].set_axis(features.index)
    return features.assign(
        proteins=about["proteins"],
        alternatives=[joined(alternatives.get(precursor, ())) for precursor in features.index],
        is_contaminant=about["is_contaminant"],
    )


def _link_identified(
    run: AlignedRun, centres: pd.DataFrame, donors: pd.DataFrame, column: IntArray
) -> mbr.Candidates:
    """Fill in the run's column with its own identifications, and seek the other precursors.

    One that the run identified is sought only if all its PSMs lie in the tail of a peak.
    """
    numbers, rows, intensity = (donors[n].to_numpy() for n in ("precursor", "row", "intensity"))
    is_free = run.run.feature_id > 0
    is_free[rows] = False
    # Of the run's own features, it takes the one that the other runs use.
    lag = abs(run.coordinates.rt[rows] - centres["rt"][numbers].to_numpy())
    gap = run.coordinates.inv_k0[rows] - centres["inv_k0"][numbers].to_numpy()
    is_central = (lag <= run.window.minutes) & ~(abs(gap) > run.window.inv_k0)
    best = best_of_each(numbers, np.log(intensity) + 100 * is_central)
    column[numbers[best]] = rows[best]
    is_in_tail = donors["is_stand_in"].to_numpy() & (lag <= TAIL_WINDOWS * run.window.minutes)
    is_in_tail |= donors["is_second_peak"].to_numpy() & ~is_central
    return mbr.find_candidates(run, centres.drop(numbers[~is_in_tail]), is_free)
