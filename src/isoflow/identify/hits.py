"""Search hits of any engine, and which of them are confident."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from isoflow.chemistry import CARBON_13_STEP, PROTON
from isoflow.identify.fdr import q_values
from isoflow.tables import PSMS

MIN_MASCOT_SCORE = 25  # the rule of the DeepIso and PointIso papers
MAX_EXPECTATION = 0.01
MAX_ISOTOPE_ERROR = 3
ISOTOPE_ERROR_TOLERANCE = 50e-6


@dataclass(frozen=True)
class Hit:
    """The best peptide for one spectrum. Numbers that a source lacks are NaN."""

    native_id: str
    rt_min: float
    mz: float  # the observed precursor, moved to the monoisotope
    charge: int
    peptide: str
    proteins: str = ""
    score: float = math.nan  # higher is better
    q: float = math.nan
    is_decoy: bool = False
    expectation: float = math.nan
    mascot_score: float = math.nan
    scan: int | None = None


def monoisotopic_mz(observed_mass: float, peptide_mass: float, charge: int) -> float:
    """The observed m/z, corrected where the instrument picked another isotope."""
    excess = observed_mass - peptide_mass
    steps = round(excess / CARBON_13_STEP)
    miss = abs(excess - steps * CARBON_13_STEP)
    if abs(steps) <= MAX_ISOTOPE_ERROR and miss <= ISOTOPE_ERROR_TOLERANCE * peptide_mass:
        observed_mass -= steps * CARBON_13_STEP
    return observed_mass / charge + PROTON


def within_fdr(hits: Sequence[Hit], fdr: float) -> list[Hit]:
    """The target hits with a q-value of at most `fdr`."""
    scores, is_decoy = [hit.score for hit in hits], [hit.is_decoy for hit in hits]
    qs = q_values(np.array(scores, float), np.array(is_decoy, bool))
    pairs = zip(hits, qs, strict=True)
    return [replace(hit, q=float(q)) for hit, q in pairs if q <= fdr and not hit.is_decoy]


def confident(hits: Sequence[Hit], fdr: float) -> tuple[list[Hit], str]:
    """Filter an engine's hits by the best rule that they allow, and name the rule."""
    if any(hit.is_decoy for hit in hits):
        return within_fdr(hits, fdr), f"target-decoy q <= {fdr:g}"
    if any(not math.isnan(hit.mascot_score) for hit in hits):
        kept = [hit for hit in hits if hit.mascot_score > MIN_MASCOT_SCORE]
        return kept, f"no decoys, so Mascot score > {MIN_MASCOT_SCORE}"
    kept = [hit for hit in hits if hit.expectation <= MAX_EXPECTATION]
    return kept, f"no decoys, so expectation <= {MAX_EXPECTATION:g}"


def psm_table(hits: Sequence[Hit], rule: str) -> pa.Table:
    ordered = sorted(hits, key=lambda hit: (np.nan_to_num(hit.rt_min), hit.mz, hit.native_id))
    columns = {name: [getattr(hit, name) for hit in ordered] for name in PSMS.schema.names}
    return PSMS.build(columns, rule=rule)
