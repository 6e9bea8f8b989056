"""From an engine's candidates to hits, each with the subscores that rescoring weighs."""

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.processes import in_processes
from isoflow.identify.precursors.finder import NONE
from isoflow.identify.psms.qvalues import q_values
from isoflow.identify.scoring import subscores
from isoflow.identify.scoring.annotation import Annotator
from isoflow.identify.scoring.assignment import assign_peaks
from isoflow.identify.scoring.elution import elution_subscores
from isoflow.identify.scoring.peaks import Peaks
from isoflow.identify.search.first_pass import calibrants, precursor_calibration
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.proforma import without_isoleucine
from isoflow.peptides.residues import Residues

CANDIDATES_PER_BATCH = 10_000
SCANS_PER_PROCESS = 5000  # fewer would not repay its start
MAX_TRAINING_PEPTIDES = 1500
KNOWN_FDR = 0.02
MIN_SIGMA_PPM = 0.3


def choose_hits(
    candidates: pd.DataFrame,
    queries: pd.DataFrame,
    msms: pa.Table,
    features: pa.Table,
    tolerances: Tolerances,
    cuts: str,
    threads: int = 1,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """At most one hit for each query, and one primary hit for each scan; and their subscores."""
    leaders, threads = calibrants(candidates), min(threads, len(msms) // SCANS_PER_PROCESS)
    candidates = candidates.assign(
        sequence=pd.factorize(candidates["peptide"].map(without_isoleucine))[0],
        mass_penalty=_mass_penalties(candidates, leaders, tolerances.precursors),
    )
    candidates["prior"] = _priors(candidates)
    residues = Residues.of(candidates["peptide"].tolist())
    annotator = Annotator(Peaks.of(msms, tolerances.fragments, threads))
    if len(leaders):
        leaders = leaders.drop_duplicates(["peptide", "charge"])
        leaders = leaders[:: len(leaders) // MAX_TRAINING_PEPTIDES + 1]
        charge, scan = leaders["charge"].to_numpy(), leaders["scan"].to_numpy()
        annotator = annotator.calibrated(residues.take(leaders.index.to_numpy()), charge, scan)

    def of_batch(rows: IntArray) -> tuple[IntArray, IntArray, pd.DataFrame]:
        batch, own = candidates.iloc[rows], residues.take(rows)
        found = annotator.annotate(own, batch["charge"].to_numpy(), batch["scan"].to_numpy())
        assigned = assign_peaks(batch, found, annotator.peaks)
        scored = subscores.of_fragments(batch, own, found, assigned, annotator.peaks)
        return assigned.claimed[::-1], rows[assigned.owner[::-1]], scored

    parts, owner = [], np.full(len(annotator.peaks.mz), NONE)
    batches = _whole_scans(candidates["scan"].to_numpy())
    for claimed, claimants, scored in in_processes(of_batch, batches, threads):
        owner[claimed] = claimants
        parts.append(scored)
    of_fragments = pd.concat(parts)
    hits = _with_one_primary(candidates.loc[of_fragments.index])
    hits["ratio"] = of_fragments.pop("ratio")
    residues = residues.take(hits.index.to_numpy())

    is_decoy, score = hits["is_decoy"].to_numpy(), (hits["ratio"] + hits["prior"]).to_numpy()
    is_known = ~is_decoy & (q_values(score, is_decoy) <= KNOWN_FDR)
    is_known &= ~hits["sequence"].where(is_known).duplicated().to_numpy()
    return hits.reset_index(drop=True), subscores.joined(
        of_fragments.loc[hits.index],
        elution_subscores(hits, residues, queries, annotator, owner, threads),
        subscores.of_precursors(hits, residues, features),
        subscores.of_peptides(hits, residues, cuts, is_known),
    )


def _mass_penalties(
    candidates: pd.DataFrame, leaders: pd.DataFrame, within: Tolerance
) -> FloatArray:
    """By Student's t. The second pass has more PSMs to calibrate on than the first had."""
    calibration = precursor_calibration(leaders, within)
    rt, mz, true = candidates[["rt", "observed_mz", "calculated_mz"]].T.to_numpy()
    error = (calibration.corrected(rt, mz) - true) / Tolerance(1, calibration.unit).at(true)
    sigma = max(calibration.sigma, MIN_SIGMA_PPM) if len(leaders) else calibration.sigma
    return np.asarray(2 * np.log1p((error / sigma) ** 2 / 3))


def _priors(candidates: pd.DataFrame) -> FloatArray:
    """Log-odds that settle which of two precursors gets a peptide that fits both."""
    presence = np.log(candidates["share"].clip(lower=1e-3)) / 2
    return np.asarray(presence + candidates["is_primary"] - candidates["mass_penalty"])


def _whole_scans(scan: IntArray) -> list[IntArray]:
    starts = np.unique(np.searchsorted(scan, scan[::CANDIDATES_PER_BATCH]))
    return np.split(np.arange(len(scan)), starts[1:])


def _with_one_primary(hits: pd.DataFrame) -> pd.DataFrame:
    """The instrument picked one ion. A later hit on it stands only if it has a feature."""
    is_later = hits["is_primary"] & hits["scan"].where(hits["is_primary"]).duplicated()
    hits = hits.assign(is_primary=hits["is_primary"] & ~is_later)
    return hits[~is_later | (hits["feature"] != NONE)].copy()
