"""From an engine's candidates to hits, each with the subscores that rescoring weighs."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.processes import in_processes
from isoflow.core.tables import TEXT
from isoflow.identify.calibration import Calibration
from isoflow.identify.precursors.finder import NONE
from isoflow.identify.psms.qvalues import q_values
from isoflow.identify.psms.tables import RUNNER_UP
from isoflow.identify.scoring import subscores
from isoflow.identify.scoring.annotation import Annotator
from isoflow.identify.scoring.assignment import assign_peaks
from isoflow.identify.scoring.candidates import Candidates
from isoflow.identify.scoring.elution import elution_subscores
from isoflow.identify.scoring.peaks import Peaks
from isoflow.identify.scoring.relatives import are_ambiguous
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.proforma import without_isoleucine

CANDIDATES_PER_BATCH = 10_000
SCANS_PER_PROCESS = 5000  # fewer would not repay its start
MAX_TRAINING_PEPTIDES = 1500  # for each activation
KNOWN_FDR = 0.02
MIN_SIGMA_PPM = 0.3
SIGMAS_IN_TOLERANCE = 4  # of precursors that could not be calibrated


class Hits(NamedTuple):
    rows: pd.DataFrame  # the candidates that won, with lost_peaks, the share that others took
    subscores: pd.DataFrame  # for each of them, led by their sum with fixed weights
    runners_up: pa.ListArray  # for each of them, as in the column of PSMS
    calibration: Calibration | None  # of the precursors, unless too few candidates are confident


def choose_hits(
    proposed: Candidates,
    queries: pd.DataFrame,
    msms: pa.Table,
    features: pa.Table,
    tolerances: Tolerances,
    cuts: str,
    threads: int = 1,
) -> Hits:
    """At most one hit for each query, and one primary hit for each scan.

    `queries` also hold those that were not searched, and name rows of `msms` and `features`.
    `cuts` are the residues at which the enzyme cuts.
    """
    leaders, threads = proposed.calibrants(), min(threads, len(msms) // SCANS_PER_PROCESS)
    calibration = leaders.precursor_calibration() if len(leaders) else None
    candidates, residues = proposed.rows, proposed.residues
    candidates = candidates.assign(
        sequence=pd.factorize(candidates["peptide"].map(without_isoleucine))[0],
        mass_penalty=_mass_penalties(candidates, calibration, tolerances.precursors),
    )
    candidates["prior"] = _priors(candidates)
    annotator = Annotator(Peaks.of(msms, tolerances.fragments, threads))
    if len(leaders):
        leaders = _training_sample(leaders, annotator.peaks)
        annotator = annotator.calibrated(leaders.fragments(), leaders.rows["scan"].to_numpy())

    def of_batch(rows: IntArray) -> tuple[IntArray, IntArray, pd.DataFrame, pd.DataFrame]:
        batch = Candidates(candidates.iloc[rows], residues.take(rows))
        found = annotator.match(batch.fragments(), batch.rows["scan"].to_numpy())
        assigned = assign_peaks(batch.rows, found, annotator.peaks)
        scored = subscores.of_fragments(batch, found, assigned, annotator.peaks)
        rivals = assigned.rivals
        rivals = rivals.assign(winner=rows[rivals["winner"]], rival=rows[rivals["rival"]])
        return assigned.claimed[::-1], rows[assigned.owner[::-1]], scored, rivals

    parts, owner = [], np.full(len(annotator.peaks.mz), NONE)
    batches = _whole_scans(candidates["scan"].to_numpy())
    for claimed, claimants, *frames in in_processes(of_batch, batches, threads):
        owner[claimed] = claimants
        parts.append(frames)
    of_fragments, rivals = (pd.concat(frames) for frames in zip(*parts, strict=True))
    hits = _with_one_primary(candidates.loc[of_fragments.index])
    hits["ratio"], hits["lost_peaks"] = of_fragments.pop("ratio"), of_fragments.pop("lost_peaks")
    residues = residues.take(hits.index.to_numpy())

    is_decoy, score = hits["is_decoy"].to_numpy(), (hits["ratio"] + hits["prior"]).to_numpy()
    is_known = ~is_decoy & (q_values(score, is_decoy) <= KNOWN_FDR)
    is_known &= ~hits["sequence"].where(is_known).duplicated().to_numpy()
    scored = subscores.joined(
        of_fragments.loc[hits.index],
        elution_subscores(Candidates(hits, residues), queries, annotator, owner, threads),
        subscores.of_precursors(hits, residues, features),
        subscores.of_peptides(hits, residues, cuts, is_known),
    )
    # Only now, so that the peaks of an ambiguous hit have supported no other.
    is_clear = ~are_ambiguous(hits, rivals, Candidates(candidates, proposed.residues))
    hits, scored = hits[is_clear], scored[is_clear].reset_index(drop=True)
    runners_up = _runners_up(hits, rivals, candidates)
    return Hits(hits.reset_index(drop=True), scored, runners_up, calibration)


def _training_sample(leaders: Candidates, peaks: Peaks) -> Candidates:
    """Distinct precursors from all over the run, for each activation."""
    rows = leaders.rows.assign(activation=peaks.activation[leaders.rows["scan"]])
    distinct = rows.drop_duplicates(["peptide", "charge", "activation"]).groupby("activation")
    steps = distinct["scan"].transform("size") // MAX_TRAINING_PEPTIDES + 1
    return leaders.take(steps.index[distinct.cumcount() % steps == 0].to_numpy())


def _runners_up(hits: pd.DataFrame, rivals: pd.DataFrame, candidates: pd.DataFrame) -> pa.ListArray:
    rivals = rivals.assign(hit=hits.index.get_indexer(pd.Index(rivals["winner"]))).query("hit >= 0")
    rivals = rivals.sort_values(["hit", "ratio"], ascending=[True, False], kind="stable")
    losers = candidates[["peptide", "is_decoy"]].iloc[rivals["rival"].to_numpy()]
    margin = hits["ratio"].to_numpy()[rivals["hit"]] - rivals["ratio"].to_numpy()
    columns = pa.array(losers["peptide"], TEXT), losers["is_decoy"].to_numpy(), margin.astype("f4")
    values = pa.StructArray.from_arrays(columns, fields=RUNNER_UP.fields)
    offsets = offsets_of(np.bincount(rivals["hit"], minlength=len(hits)))
    return pa.ListArray.from_arrays(offsets.astype(np.int32), values)


def _mass_penalties(
    candidates: pd.DataFrame, fitted: Calibration | None, within: Tolerance
) -> FloatArray:
    """−log-likelihood of each precursor's mass error, by Student's t with 3 degrees of freedom."""
    sigma = max(fitted.sigma, MIN_SIGMA_PPM) if fitted else within.value / SIGMAS_IN_TOLERANCE
    calibration = fitted or Calibration(within.unit)
    rt, mz, true = candidates[["rt", "observed_mz", "calculated_mz"]].T.to_numpy()
    error = (mz - calibration.error(rt, mz) - true) / Tolerance(sigma, calibration.unit).at(true)
    return np.asarray(2 * np.log1p(error**2 / 3))


def _priors(candidates: pd.DataFrame) -> FloatArray:
    """Log-odds that settle which of two precursors gets a peptide that fits both."""
    presence = np.log(candidates["share"].clip(lower=1e-3)) / 2
    return np.asarray(presence + candidates["is_primary"] - candidates["mass_penalty"])


def _whole_scans(scan: IntArray) -> list[IntArray]:
    starts = np.unique(np.searchsorted(scan, scan[::CANDIDATES_PER_BATCH]))
    return np.split(np.arange(len(scan)), starts[1:])


def _with_one_primary(hits: pd.DataFrame) -> pd.DataFrame:
    """Leave each scan one primary hit. A later one is co-isolated, or dropped if featureless."""
    is_later = hits["is_primary"] & hits["scan"].where(hits["is_primary"]).duplicated()
    hits = hits.assign(is_primary=hits["is_primary"] & ~is_later)
    return hits[~is_later | (hits["feature"] != NONE)].copy()
