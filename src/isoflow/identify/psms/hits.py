"""Hits as a results file gives them, one object each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from isoflow.core.columns import column_of
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.psms.tables import PRIMARY, PSMS
from isoflow.peptides.masses import CARBON_13_STEP, PROTON

MAX_ISOTOPE_ERROR = 3
ISOTOPE_TOLERANCE = 50e-6  # the relative error within which a precursor is a peptide's isotope


@dataclass(frozen=True)
class Hit:
    """The best peptide for one spectrum. Numbers that a source lacks are NaN."""

    native_id: str
    rt_min: float
    mz: float  # the observed precursor, moved to the monoisotope
    charge: int  # 0 if unknown
    peptide: str
    proteins: str = ""
    score: float = math.nan  # higher is better
    q: float = math.nan
    is_decoy: bool = False
    is_confident: bool = True
    pep: float = math.nan  # the posterior error probability
    peptide_q: float = math.nan  # the file's own, as is the next
    protein_q: float = math.nan
    kind: str = PRIMARY
    expectation: float = math.nan
    mascot_score: float = math.nan
    is_accepted: bool | None = None  # by the engine's own filter, where it applied one
    precursor_mz: float = math.nan  # as the engine reports it
    inv_k0: float = math.nan
    run: str = ""
    scan: int | None = None
    index: int | None = None  # from 0, among all spectra or those of a peak list
    unitless_time: float = math.nan  # minutes or seconds; beside `rt_min`, that is a guess
    written: str = ""  # the peptide as the file has it, until a mass has confirmed its spelling

    @property
    def is_confident_target(self) -> bool:
        return self.is_confident and not self.is_decoy


def monoisotopic_mz(observed_mass: float, peptide_mass: float, charge: int) -> float:
    """The observed m/z, corrected where the instrument picked another isotope."""
    excess = observed_mass - peptide_mass
    steps = 0 if math.isnan(excess) else round(excess / CARBON_13_STEP)
    miss = abs(excess - steps * CARBON_13_STEP)
    if abs(steps) <= MAX_ISOTOPE_ERROR and miss <= ISOTOPE_TOLERANCE * peptide_mass:
        observed_mass -= steps * CARBON_13_STEP
    return round(observed_mass / charge + PROTON, 7)


def psm_table(hits: Sequence[Hit], metadata: PsmMetadata | None = None) -> pa.Table:
    """PSMS, in the order of time and m/z."""
    ordered = sorted(hits, key=lambda h: (_or_zero(h.rt_min), _or_zero(h.mz), h.native_id))
    columns = {
        field.name: column_of([getattr(hit, field.name) for hit in ordered], field.type)
        for field in PSMS.schema
        if field.name in Hit.__dataclass_fields__
    }
    return PSMS.build(columns, metadata)


def _or_zero(value: float) -> float:
    return 0 if math.isnan(value) else value
