"""Match between runs (MBR), at a measured false discovery rate.

A match is wrong if its feature is another ion's, or if its donor was wrong to begin with. As in
PIP-ECHO (Solivais et al., 2025), both are counted. For the first, each precursor is also sought
where it cannot be: at other masses of the same mass defect, and at other retention times. For the
second, decoy peptides are donors too.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, offsets_of
from isoflow.identify.fdr.estimates import scaled_by_support
from isoflow.identify.psms.qvalues import accept
from isoflow.peptides.masses import PEPTIDE_MASS_UNIT
from isoflow.quantify.alignment.aligned_run import AlignedRun
from isoflow.quantify.alignment.coordinates import Coordinates, Neighbours, best_of_each, one_to_one
from isoflow.quantify.linking.donors import ISOTOPES

DECOY_MASSES = (-11, -9, -7, 7, 9, 11)  # no common modification or adduct
DECOY_TIMES = (-4.5, -2.5, 2.5, 4.5)  # in windows
ENVELOPE_WEIGHT = 10.0
USUAL_PSM_FDR = 0.01  # a PSM without q gets a share of this, by its rank in its run


class Matches(NamedTuple):
    """Precursors of one acceptor run, each with its best feature."""

    precursor: IntArray
    row: IntArray
    chance: FloatArray  # the share of chance matches among those that fit at least as well

    def select(self, rows: BoolArray) -> "Matches":
        return Matches._make(column[rows] for column in self)


class Candidates(NamedTuple):
    """The matches that are likelier true than chance, and the shifted decoys that fit as well."""

    matches: Matches
    shifted: Matches
    n_shifts: int


def find_candidates(run: AlignedRun, centres: pd.DataFrame, is_free: BoolArray) -> Candidates:
    """Seek precursors, which are rows of `centres_of`, among the run's features that are free."""
    numbers, wanted = centres.index.to_numpy(), Coordinates.of(centres)
    envelopes = centres[ISOTOPES].to_numpy()

    def candidates(coordinates: Coordinates) -> tuple[Neighbours, FloatArray]:
        pairs, score = run.candidates(coordinates)
        pairs, score = pairs.select(rows := is_free[pairs.found]), score[rows]
        misfit = _envelope_misfit(envelopes[pairs.wanted], run.run.isotopes[pairs.found])
        return pairs, score - ENVELOPE_WEIGHT * misfit

    pairs, score = candidates(wanted)
    rows = one_to_one(pairs, score)
    rows = rows[np.argsort(-score[rows], kind="stable")]
    targets, target_score = pairs.select(rows), score[rows]
    of_precursor, of_feature = np.full(len(wanted.mz), -np.inf), np.full(len(is_free), -np.inf)
    of_precursor[targets.wanted] = of_feature[targets.found] = target_score

    winners = []
    for decoys in _decoys(wanted, run):
        pairs, score = candidates(decoys)
        rows = best_of_each(pairs.wanted, score)
        rival = np.maximum(of_precursor[pairs.wanted[rows]], of_feature[pairs.found[rows]])
        rows = rows[score[rows] > rival]
        winners.append((pairs.wanted[rows], pairs.found[rows], score[rows]))
    precursor, row, score = map(np.concatenate, zip(*winners, strict=True))
    place = np.searchsorted(-target_score, -score)  # of the first target that fits no better
    false = np.bincount(place, minlength=len(target_score) + 1)[:-1].cumsum() / len(winners)
    total = np.arange(1, len(false) + 1)
    chance = np.minimum.accumulate((false / total)[::-1])[::-1].clip(max=1)
    likely = np.argmax(np.append(0, total - 2 * false))
    matches = Matches(numbers[targets.wanted], targets.found, chance).select(total <= likely)
    shifted = Matches(numbers[precursor], row, np.append(chance, 1)[place]).select(place < likely)
    return Candidates(matches, shifted, len(winners))


def donor_errors(donors: pd.DataFrame, peptides: pd.DataFrame) -> pd.DataFrame:
    """For each precursor is_decoy, donor_q and donor_pep. `peptides` are their rows of PEPTIDES.

    A precursor is only as sure as its own PSMs. In a large study, wrong PSMs give many a true
    peptide a further charge, which would then be matched to the wrong feature in every run.
    """
    by_precursor = donors.groupby("precursor")
    q = by_precursor["q"].min().fillna(USUAL_PSM_FDR * (2 - by_precursor["weight"].max()))
    psm_pep = scaled_by_support(by_precursor["pep"].min(), by_precursor.size())
    lacks_decoys = (peptides["score"].isna() & peptides["q"].notna()).to_numpy()
    pep = np.fmax(peptides["pep"].to_numpy(), psm_pep.where(lacks_decoys))
    is_decoy = peptides["is_decoy"].to_numpy()
    return pd.DataFrame({"is_decoy": is_decoy, "donor_q": q, "donor_pep": pep})


def accept_matches(
    runs: Sequence[Candidates], donors: pd.DataFrame, fdr: float
) -> tuple[list[FloatArray], float]:
    """For each run the q-values of its matches, NaN for those left out, and the FDR that holds.

    `donors` are those of `donor_errors`. All runs' matches are ranked by the sum of their chance
    rate and their donor's q, and

        q = (shifted decoys / shifts + matches of decoy donors + 1) / matches of target donors.

    Where a donor's search had no decoys, its `pep` counts in their place. q is never below the
    share of chance matches in the run itself, so that a blank cannot use up the study's allowance.
    """
    is_decoy, pep = donors["is_decoy"].to_numpy(bool), donors["donor_pep"].to_numpy(float)
    parts = [run.matches for run in runs] + [run.shifted for run in runs]
    precursor, _, chance = map(np.concatenate, zip(*parts, strict=True))
    offsets = offsets_of([len(run.matches.row) for run in runs])
    is_shifted = np.arange(len(precursor)) >= offsets[-1]
    n_shifts = np.repeat([run.n_shifts for run in runs] * 2, [len(part.row) for part in parts])
    wrong = wrong_matches(is_shifted, n_shifts, is_decoy[precursor], pep[precursor])
    error = chance + donors["donor_q"].to_numpy()[precursor]
    counted = np.flatnonzero(chance <= fdr)
    is_false = (is_shifted | is_decoy[precursor])[counted]
    found = accept(-error[counted], is_false, fdr, wrong[counted])
    q = np.full(len(precursor), np.nan)
    q[counted] = np.where(found.passes & ~is_false, np.maximum(found.q, chance[counted]), np.nan)
    return np.split(q[: offsets[-1]], offsets[1:-1]), found.bound


def wrong_matches(
    is_shifted: BoolArray, n_shifts: IntArray | float, is_decoy: BoolArray, pep: FloatArray
) -> FloatArray:
    """How many wrong matches each stands for. `is_decoy` and `pep` are those of its donor."""
    return np.where(is_shifted, ~is_decoy / n_shifts, np.where(is_decoy, 1, pep))


def _decoys(wanted: Coordinates, run: AlignedRun) -> Iterator[Coordinates]:
    for steps in DECOY_MASSES:
        yield wanted._replace(mz=wanted.mz + steps * PEPTIDE_MASS_UNIT / wanted.charge)
    first, span = (run.coordinates.rt.min(), np.ptp(run.coordinates.rt)) if len(run.run) else (0, 0)
    for windows in DECOY_TIMES:
        # Around the run's ends, since a decoy outside it would never find anything.
        if span > 2 * abs(shift := windows * run.window.minutes):
            yield wanted._replace(rt=first + (wanted.rt - first + shift) % span)


def _envelope_misfit(expected: FloatArray, seen: FloatArray) -> FloatArray:
    """1 minus the cosine similarity of two isotope envelopes, over the isotopes that both have.

    A precursor that has only stand-ins expects nothing, and so any envelope fits.
    """
    is_shared = (expected > 0) & (seen > 0)
    one, other = (np.where(is_shared, areas, 0).astype(float) for areas in (expected, seen))
    norms = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
    misfit = 1 - (one * other).sum(axis=1) / np.maximum(norms, 1e-30)
    return np.asarray(misfit * expected.any(axis=1))
