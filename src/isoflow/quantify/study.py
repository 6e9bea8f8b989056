"""From a study's consensus features, after extraction, to its abundances."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import columns_of, optional_column
from isoflow.design.study import BLANK, Study
from isoflow.identify.fdr.tables import Identifications
from isoflow.quantify.abundances.controls import carry_over, qc_drift
from isoflow.quantify.abundances.coverage import are_covered
from isoflow.quantify.abundances.proteins import quantified_groups
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures, LinkedStudy
from isoflow.quantify.matrices import counts, maxima, medians
from isoflow.quantify.normalisation import Normalisation, normalise_study
from isoflow.quantify.replicates import (
    COMBINATIONS,
    by_measurement,
    by_sample,
    coefficients_of_variation,
)
from isoflow.quantify.run_order import run_order
from isoflow.quantify.run_table import RUNS
from isoflow.spectra.coverage import COVERAGE


@dataclass(frozen=True)
class Settings:
    normalise: bool = True
    replicates: str = "median"


@dataclass(frozen=True)
class Quantities:
    consensus: ConsensusFeatures
    peptides: Abundances
    proteins: Abundances
    groups: pd.DataFrame  # the rows of `proteins`, as PROTEIN_GROUPS describes them
    annotations: pd.DataFrame  # the rows of `peptides`, from PEPTIDES
    runs: pa.Table


def quantify(
    study: Study,
    linked: LinkedStudy,
    passed: Identifications,
    settings: Settings,
    coverage: Sequence[pa.Table | None] = (),
) -> Quantities:
    """Only peptides that pass the study's FDR are quantified. `coverage` is each run's COVERAGE."""
    consensus, signal = linked.consensus.without_decoys(), optional_column(linked.runs, "signal")
    coverage = coverage or [None] * len(study.runs)
    consensus = consensus.within(are_covered(consensus, linked.runs, coverage))
    acquired = [None if table is None else COVERAGE.metadata(table).acquired for table in coverage]
    order = run_order(acquired)
    qc_signal, scatter = qc_drift(consensus.abundance[~consensus.is_contaminant], study, order)
    consensus, normalisation = normalised(consensus, signal, study, settings)
    is_blank = normalisation.is_like_blank | [run.role == BLANK for run in study.runs]
    columns = columns_of(linked.runs) | _count_columns(consensus) | normalisation.columns()
    columns |= {
        "carry_over": carry_over(consensus, study, is_blank).round(5),
        "qc_signal": qc_signal.round(4),
        "qc_deviation": scatter.round(4),
        "acquired": acquired,
        "run_order": order,
    }
    peptides = Abundances.of_peptides(consensus, study, COMBINATIONS[settings.replicates])
    groups = quantified_groups(passed.groups, peptides.names)
    proteins = Abundances.of_proteins(peptides, groups)
    metadata = replace(RUNS.metadata(linked.runs), sheet=study.runs, **asdict(settings))
    annotations = passed.donors().loc[peptides.names]
    return Quantities(
        consensus, peptides, proteins, groups, annotations, RUNS.build(columns, metadata)
    )


def normalised(
    consensus: ConsensusFeatures, signal: FloatArray, study: Study, settings: Settings
) -> tuple[ConsensusFeatures, Normalisation]:
    """Contaminants have no say. `signal` is as for `normalise_study`."""
    is_clean, rt = ~consensus.is_contaminant, consensus.shared_rt
    normalisation = normalise_study(consensus.abundance[is_clean], signal, study, rt[is_clean])
    normalisation = normalisation if settings.normalise else normalisation.switched_off()
    return replace(consensus, abundance=normalisation.apply(consensus.abundance, rt)), normalisation


def measured_abundances(
    study: Study, consensus: ConsensusFeatures, *rolled_up: Abundances
) -> dict[str, np.ndarray]:
    """By measurement, for each kind of row."""
    unidentified = by_measurement(consensus.abundance[~consensus.has_peptide], study)
    return {own.kind: own.by_measurement for own in rolled_up} | {"unidentified_ion": unidentified}


def sample_summary(study: Study, found: Quantities) -> pd.DataFrame:
    """For each sample, how many values it has and their median CV over its replicates."""
    columns: dict[str, object] = {"sample": list(study.samples)}
    kinds = measured_abundances(study, found.consensus, found.peptides, found.proteins)
    for kind, measured in kinds.items():
        columns[f"{kind}s"] = counts(by_sample(measured, study, maxima).T)
        columns[f"{kind}_cv"] = medians(by_sample(measured, study, coefficients_of_variation).T)
    return pd.DataFrame(columns).round(4)


def sample_design(study: Study) -> pd.DataFrame:
    """A row for each sample. Where its runs differ, semicolons join what they say."""
    runs = pd.DataFrame(map(asdict, study.runs)).groupby("sample", sort=False)
    design = runs[["condition", "concentration", "role"]].first()
    for block in ("batch", "subject"):
        design[block] = [";".join(filter(None, own)) for own in runs[block].unique()]
    for name in study.covariates:
        levels = pd.Series([run.covariates.get(name, "") for run in study.runs], dtype=object)
        by_sample = levels.groupby(
            np.array([run.sample for run in study.runs]), sort=False
        ).unique()
        design[f"covariate {name}"] = [";".join(map(_as_text, own)) for own in by_sample]
    return design.astype({"concentration": float}).reset_index(drop=True)


def _as_text(level: str | float) -> str:
    return level if isinstance(level, str) else f"{level:.10g}"


def _count_columns(consensus: ConsensusFeatures) -> dict[str, object]:
    mbr_q = np.where(consensus.is_mbr, consensus.mbr_q, np.nan)
    return {
        "not_covered": consensus.n_not_covered,
        "identified": consensus.is_identified.sum(axis=0),
        "transferred": consensus.is_mbr.sum(axis=0),
        "extracted": consensus.is_extracted.sum(axis=0),
        "false_transfer_rate": maxima(mbr_q.T).astype(float).round(5),
        "unidentified": counts(consensus.abundance[~consensus.has_peptide].T),
    }
