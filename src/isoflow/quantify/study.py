"""From the features of all runs to the amounts of a study."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.arrays import FloatArray
from isoflow.quantify.alignment import Alignment, align_runs
from isoflow.quantify.amounts import Amounts
from isoflow.quantify.ions import IonTable
from isoflow.quantify.linking import link_runs
from isoflow.quantify.matrices import counts, maxima, medians
from isoflow.quantify.normalisation import loading_factors
from isoflow.quantify.proteins import ProteinGroup, protein_groups
from isoflow.quantify.replicates import COMBINATIONS, by_sample, coefficients_of_variation
from isoflow.quantify.runs import RunFeatures
from isoflow.samplesheet import Study
from isoflow.tables import RUNS


@dataclass(frozen=True)
class Settings:
    transfer_rate: float = 0.01  # 0 transfers nothing
    normalise: bool = True
    replicates: str = "median"


@dataclass(frozen=True)
class Quantities:
    ions: IonTable
    peptides: Amounts
    proteins: Amounts
    groups: list[ProteinGroup]
    runs: pa.Table


def quantify(study: Study, runs: Sequence[RunFeatures], settings: Settings) -> Quantities:
    """`runs` are in the order of the study's."""
    alignments = align_runs(runs)
    ions = IonTable.measure(link_runs(runs, alignments, settings.transfer_rate), runs, alignments)
    loading = np.full(len(runs), np.nan)
    if settings.normalise:
        concentrations = np.array([run.concentration for run in study.runs], float)
        loading = loading_factors(ions.amount, concentrations)
    ions = ions.normalised(loading)
    peptides = Amounts.of_peptides(ions, study, COMBINATIONS[settings.replicates])
    groups = protein_groups(dict(zip(peptides.names, peptides.proteins, strict=True)))
    summary = _run_table(study, alignments, ions, loading, settings)
    return Quantities(ions, peptides, Amounts.of_proteins(peptides, groups), groups, summary)


def sample_summary(study: Study, quantities: Quantities) -> pd.DataFrame:
    """For each sample, how many values it has and their median CV over its replicates."""
    columns: dict[str, object] = {"sample": list(study.concentrations)}
    unidentified = quantities.ions.amount[~quantities.ions.has_peptide]
    kinds = {
        "peptide": quantities.peptides.by_run,
        "protein": quantities.proteins.by_run,
        "unidentified_ion": unidentified,
    }
    for kind, by_run in kinds.items():
        columns[f"{kind}s"] = counts(by_sample(by_run, study, maxima).T)
        columns[f"{kind}_cv"] = medians(by_sample(by_run, study, coefficients_of_variation).T)
    return pd.DataFrame(columns).round(4)


def _run_table(
    study: Study,
    alignments: Sequence[Alignment],
    ions: IonTable,
    loading: FloatArray,
    settings: Settings,
) -> pa.Table:
    columns = {
        "run": ions.runs,
        "sample": [run.sample for run in study.runs],
        "reference": [alignment.reference for alignment in alignments],
        "alignment": [alignment.method for alignment in alignments],
        "anchors": [alignment.anchors for alignment in alignments],
        "residual_min": [round(alignment.residual_min, 4) for alignment in alignments],
        "residual_ppm": [round(alignment.residual_ppm, 2) for alignment in alignments],
        "residual_inv_k0": [round(a.residual_inv_k0, 4) or None for a in alignments],
        "loading": loading.round(4),
        "identified": ions.is_identified.sum(axis=0),
        "transferred": ions.is_transferred.sum(axis=0),
        "false_transfer_rate": maxima(ions.transfer_q.T).astype(float).round(5),
        "unidentified": counts(ions.amount[~ions.has_peptide].T),
        "curve_rt": [alignment.shift.knots.round(4) for alignment in alignments],
        "curve_shift": [alignment.shift.values.round(4) for alignment in alignments],
    }
    return RUNS.build(columns, **vars(settings))
