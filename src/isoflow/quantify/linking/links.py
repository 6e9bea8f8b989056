"""Linking the features of all runs into consensus features, identified or not."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.design.fractions import are_neighbours
from isoflow.peptides.proteins.accessions import joined
from isoflow.quantify.alignment.aligned_run import AlignedRun
from isoflow.quantify.alignment.alignments import Alignment
from isoflow.quantify.alignment.coordinates import NONE, Coordinates, best_of_each, one_to_one
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.linking.donors import (
    ISOTOPES,
    PRECURSOR,
    centres_of,
    coordinates_of,
    donors_of,
    numbered,
)
from isoflow.quantify.linking.identity import resolve_identities
from isoflow.quantify.linking.match_between_runs import (
    Candidates,
    accept_matches,
    donor_errors,
    find_candidates,
)

MIN_FOUNDING_PROBABILITY = 0.5
PATIENCE = 20  # runs after which a feature seen once is forgotten, which keeps the cost linear
# Of a fraction's runs. Among very many, any two features that no peptide names meet by chance.
MIN_SEEN_SHARE = 0.02


@dataclass(frozen=True)
class Links:
    """Consensus features, and for each of them and each run the row of its feature, or NONE."""

    features: pd.DataFrame  # mz, charge, faims_cv, rt_apex, inv_k0, reference, and the identity
    rows: IntArray
    mbr_q: FloatArray  # NaN unless matched between runs
    sought: dict[int, IntArray] = field(default_factory=dict)  # by run: precursors it may hold

    @classmethod
    def blank(cls, features: pd.DataFrame, runs: int) -> "Links":
        shape = (len(features), runs)
        return cls(features, np.full(shape, NONE, np.int32), np.full(shape, np.nan, np.float32))

    @classmethod
    def join(cls, parts: Sequence["Links"]) -> "Links":
        features = pd.concat([part.features for part in parts], ignore_index=True)
        rows, q = ([getattr(part, name) for part in parts] for name in ("rows", "mbr_q"))
        return cls(features, np.concatenate(rows), np.concatenate(q), parts[0].sought)

    @property
    def coordinates(self) -> Coordinates:
        return coordinates_of(self.features.rename(columns={"rt_apex": "rt"}))

    def select(self, features: BoolArray) -> "Links":
        return Links(self.features[features], self.rows[features], self.mbr_q[features])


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
    in_fasta = set(peptides.index[peptides["in_fasta"]])
    donors, lost = resolve_identities(
        donors_of(runs, alignments, peptides.index), runs, alignments, in_fasta
    )
    donors = numbered(donors)
    features = _identified_features(donors, lost, peptides)
    errors = donor_errors(donors, peptides.loc[features["peptide"]])
    identified = Links.blank(features.join(errors), len(runs))
    is_target = ~errors["is_decoy"].to_numpy(bool)
    fractions = np.array([run.fraction for run in runs])
    seen = donors[["reference", "precursor"]].assign(fraction=fractions[donors["run"]])
    seen = seen.drop_duplicates()
    starts = np.searchsorted(donors["run"], np.arange(len(runs) + 1))
    unidentified, candidates = [], {}
    for reference in sorted({alignment.reference for alignment in alignments}):
        family = [n for n, alignment in enumerate(alignments) if alignment.reference == reference]
        family.sort(
            key=lambda n: (np.nan_to_num(fractions[n]), runs[n].name != reference, runs[n].name)
        )
        centres, is_free = centres_of(donors, np.isin(donors["run"], family)), {}
        is_on_axes = (features["reference"] == reference).to_numpy()
        for n in family:
            aligned, found = AlignedRun(runs[n], alignments[n]), donors[starts[n] : starts[n + 1]]
            is_near = are_neighbours(seen["fraction"].to_numpy(), fractions[n])
            sought = np.unique(seen["precursor"][is_near & (seen["reference"] == reference)])
            candidates[n] = _link_identified(
                aligned, centres.loc[sought], found, identified.rows[:, n]
            )
            identified.sought[n] = sought[is_on_axes[sought]].astype(np.int32)
            matches = candidates[n].matches
            is_free[n] = np.ones(len(runs[n]), bool)
            is_free[n][found["row"][is_target[found["precursor"]]]] = False
            is_free[n][matches.row[is_target[matches.precursor]]] = False
        unidentified.append(_link_unidentified(runs, alignments, is_free))

    bound = mbr_fdr
    if mbr_fdr > 0:
        q_values, bound = accept_matches(list(candidates.values()), errors, mbr_fdr)
        for (n, (matches, _, _)), q in zip(candidates.items(), q_values, strict=True):
            numbers, rows, _ = matches.select(~np.isnan(q))
            identified.rows[numbers, n], identified.mbr_q[numbers, n] = rows, q[~np.isnan(q)]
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
    run: AlignedRun, centres: pd.DataFrame, own: pd.DataFrame, column: IntArray
) -> Candidates:
    """Fill in the run's column with its own identifications, and seek the other precursors."""
    numbers, rows, intensity = (own[name].to_numpy() for name in ("precursor", "row", "intensity"))
    is_free = np.ones(len(run.run), bool)
    is_free[rows] = False
    # A peptide may be identified on a tail or a second peak, and not on the peak that others use.
    lag = run.coordinates.rt[rows] - centres["rt"][numbers].to_numpy()
    gap = run.coordinates.inv_k0[rows] - centres["inv_k0"][numbers].to_numpy()
    is_central = (abs(lag) <= run.window.minutes) & ~(abs(gap) > run.window.inv_k0)
    best = best_of_each(numbers, np.log(intensity) + 100 * is_central)
    column[numbers[best]] = rows[best]
    wanted = centres.drop(numbers[is_central])
    envelopes = wanted[ISOTOPES].to_numpy()
    return find_candidates(run, wanted.index.to_numpy(), coordinates_of(wanted), envelopes, is_free)


def _link_unidentified(
    runs: Sequence[RunFeatures], alignments: Sequence[Alignment], is_free: dict[int, BoolArray]
) -> Links:
    """One pass founds the consensus features, and a second gives each run the same chance.

    Each belongs to the fraction in which it is strongest.
    """
    centres = runs[0].coordinates.select(np.empty(0, int))
    (count, founded, chances), (fraction, strongest) = np.empty((3, 0), int), np.empty((2, 0))
    for turn, n in enumerate(is_free):
        run = AlignedRun(runs[n], alignments[n])
        linked, rows = _assign(run, centres, fraction, is_free[n])
        count[linked] += 1
        chances += ~(abs(fraction - runs[n].fraction) > 0)
        fraction[linked[runs[n].intensity[rows] > strongest[linked]]] = runs[n].fraction
        strongest[linked] = np.maximum(strongest[linked], runs[n].intensity[rows])
        for axis in ("mz", "rt", "inv_k0"):
            mean, seen = getattr(centres, axis), getattr(run.coordinates, axis)
            mean[linked] += (seen[rows] - mean[linked]) / count[linked]
        is_new = is_free[n] & (runs[n].probability >= MIN_FOUNDING_PROBABILITY)
        is_new[rows] = False
        is_kept = (count > np.maximum(MIN_SEEN_SHARE * chances, 1)) | (founded > turn - PATIENCE)
        new = run.coordinates.select(is_new)
        centres = Coordinates._make(map(np.append, centres.select(is_kept), new))
        count = np.append(count[is_kept], np.ones(len(new.mz), int))
        chances = np.append(chances[is_kept], np.zeros(len(new.mz), int))
        founded = np.append(founded[is_kept], np.full(len(new.mz), turn))
        fraction = np.append(fraction[is_kept], np.full(len(new.mz), runs[n].fraction))
        strongest = np.append(strongest[is_kept], runs[n].intensity[is_new])

    per_fraction = len(is_free) / len(np.unique([runs[n].fraction for n in is_free]))
    fewest = max(min(2, len(is_free)), int(MIN_SEEN_SHARE * per_fraction))
    kept = np.flatnonzero(count >= fewest)
    kept = kept[np.argsort(centres.mz[kept], kind="stable")]
    centres, fraction = centres.select(kept), fraction[kept]
    reference = alignments[next(iter(is_free))].reference
    frame = pd.DataFrame(centres._asdict()).rename(columns={"rt": "rt_apex"})
    frame = frame.assign(peptide="", proteins="", alternatives="", is_contaminant=False)
    links = Links.blank(frame.assign(reference=reference, is_decoy=False), len(runs))
    for n, free in is_free.items():
        linked, rows = _assign(AlignedRun(runs[n], alignments[n]), centres, fraction, free)
        links.rows[linked, n] = rows
    return links.select((links.rows != NONE).sum(axis=1) >= fewest)


def _assign(
    run: AlignedRun, centres: Coordinates, fraction: FloatArray, is_free: BoolArray
) -> tuple[IntArray, IntArray]:
    near = np.flatnonzero(are_neighbours(fraction, run.run.fraction))
    pairs, score = run.candidates(centres.select(near))
    pairs, score = pairs.select(rows := is_free[pairs.found]), score[rows]
    pairs = pairs.select(one_to_one(pairs, score))
    return near[pairs.wanted], pairs.found
