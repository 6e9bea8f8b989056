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
from isoflow.quantify import replicates
from isoflow.quantify.abundances.controls import carry_over, qc_drift
from isoflow.quantify.abundances.coverage import are_covered
from isoflow.quantify.abundances.table import Abundances, passing_groups
from isoflow.quantify.abundances.unmeasured import described_groups, peptide_reasons
from isoflow.quantify.linking.consensus import ConsensusFeatures, LinkedStudy
from isoflow.quantify.matrices import counts, maxima, medians
from isoflow.quantify.normalisation import Normalisation, normalise_study
from isoflow.quantify.run_order import run_order
from isoflow.quantify.run_table import RUNS
from isoflow.spectra.coverage import COVERAGE


@dataclass(frozen=True)
class Settings:
    """Whether to normalise, and which of COMBINATIONS combines a sample's replicates."""

    normalise: bool = True
    replicates: str = "median"


@dataclass(frozen=True)
class Quantities:
    """A study's normalised abundances of consensus features, peptides and protein groups.

    Every peptide and group that passes the FDR has a row.
    """

    consensus: ConsensusFeatures
    peptides: Abundances
    proteins: Abundances
    groups: pd.DataFrame  # the rows of `proteins`, from PROTEIN_GROUPS and `described_groups`
    annotations: pd.DataFrame  # the rows of `peptides`, from PEPTIDES, with a `reason`
    runs: pa.Table  # RUNS


def quantify(
    study: Study,
    linked: LinkedStudy,
    passed: Identifications,
    settings: Settings,
    coverage: Sequence[pa.Table | None] = (),
) -> Quantities:
    """Normalise and roll up the peptides that pass the FDR. `coverage` is each run's COVERAGE."""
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
    combine = replicates.COMBINATIONS[settings.replicates]
    annotations = passed.donors().query("passes").sort_index()
    peptides = Abundances.of_peptides(consensus, study, combine).with_rows(annotations)
    annotations["reason"] = peptide_reasons(peptides, consensus)
    groups = described_groups(passing_groups(passed.groups, peptides.names), peptides)
    proteins = Abundances.of_proteins(peptides, groups)
    metadata = replace(RUNS.metadata(linked.runs), sheet=study.runs, **asdict(settings))
    runs = RUNS.build(columns, metadata)
    return Quantities(consensus, peptides, proteins, groups, annotations, runs)


def normalised(
    consensus: ConsensusFeatures, signal: FloatArray, study: Study, settings: Settings
) -> tuple[ConsensusFeatures, Normalisation]:
    """The normalised features, and the factors, which are fitted without contaminants.

    `signal` is the summed intensity of each run's features.
    """
    is_clean, rt = ~consensus.is_contaminant, consensus.shared_rt
    normalisation = normalise_study(consensus.abundance[is_clean], signal, study, rt[is_clean])
    normalisation = normalisation if settings.normalise else normalisation.switched_off()
    return replace(consensus, abundance=normalisation.apply(consensus.abundance, rt)), normalisation


def measured_abundances(
    study: Study, consensus: ConsensusFeatures, *rolled_up: Abundances
) -> dict[str, np.ndarray]:
    """For each kind of row, such as "peptide", its abundances with a column per measurement."""
    unidentified = replicates.by_measurement(consensus.abundance[~consensus.has_peptide], study)
    by_kind = {table.kind: table.by_measurement for table in rolled_up}
    return by_kind | {"unidentified_ion": unidentified}


def sample_summary(study: Study, found: Quantities) -> pd.DataFrame:
    """For each sample, how many values it has and their median CV over its replicates."""
    columns: dict[str, object] = {"sample": list(study.samples)}
    kinds = measured_abundances(study, found.consensus, found.peptides, found.proteins)
    for kind, measured in kinds.items():
        cvs = replicates.by_sample(measured, study, replicates.coefficients_of_variation)
        columns[f"{kind}s"] = counts(replicates.by_sample(measured, study, maxima).T)
        columns[f"{kind}_cv"] = medians(cvs.T)
    return pd.DataFrame(columns).round(4)


def sample_design(study: Study) -> pd.DataFrame:
    """The sheet's design by sample. Values in which its runs differ are joined by semicolons."""
    runs = pd.DataFrame(map(asdict, study.runs)).groupby("sample", sort=False)
    design = runs[["condition", "concentration", "role"]].first()
    for block in ("batch", "subject"):
        design[block] = [";".join(filter(None, labels)) for labels in runs[block].unique()]
    samples = np.array([run.sample for run in study.runs])
    for name in study.covariates:
        levels = pd.Series([run.covariates.get(name, "") for run in study.runs], dtype=object)
        by_sample = levels.groupby(samples, sort=False).unique()
        design[f"covariate {name}"] = [";".join(map(_as_text, values)) for values in by_sample]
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
