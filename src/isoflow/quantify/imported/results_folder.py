"""The consensus features of a finished study, as they were before its normalisation."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from isoflow.core.columns import optional_column
from isoflow.design.study import BLOCKS, Run, Study
from isoflow.identify.fdr.tables import PROTEIN_GROUPS
from isoflow.identify.sites.tables import SITES
from isoflow.peptides.proteins.accessions import split
from isoflow.quantify.abundances.sites import ANNOTATION_FILE
from isoflow.quantify.imported.columns import Column, chosen_columns, listed, unclaimed
from isoflow.quantify.imported.study import ImportedStudy
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.normalisation import Normalisation
from isoflow.quantify.run_table import RUNS
from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import read_typed_table

EarlierRun = dict[str, Any]  # its row of RUNS, and of the sheet that it was run with


def read_quantified_study(quant: Path, study: Study) -> ImportedStudy:
    """Import the `quant` folder of earlier results. A row of the sheet names a run or a sample."""
    runs = RUNS.read(quant / "runs.parquet")
    consensus = ConsensusFeatures.read(quant)
    measured = Normalisation.from_table(runs).apply(consensus.abundance, consensus.shared_rt, -1)
    sheet = list(map(asdict, RUNS.metadata(runs).sheet)) or [{}] * len(runs)
    stored = [typed | row for typed, row in zip(sheet, runs.to_pylist(), strict=True)]
    columns = [Column(n, (old["run"], old.get("spectra", ""))) for n, old in enumerate(stored)]
    study = replace(study, runs=[run for row in study.runs for run in _runs_of(row, stored)])
    chosen = chosen_columns(quant.parent, study, columns)
    places = [column.place for column in chosen]
    pairs = list(zip(study.runs, (stored[n] for n in places), strict=True))
    warnings = [
        f"The study was run with the column '{block}', which this sheet does not have."
        for block in BLOCKS
        if any(old.get(block) for _, old in pairs) and not any(new.level(block) for new, _ in pairs)
    ]
    if spare := unclaimed(columns, chosen):
        warnings.append(f"These runs are not in the sheet, and are not used: {listed(spare)}.")
    signal = optional_column(runs, "signal")
    return ImportedStudy(
        replace(study, runs=[_completed(*pair) for pair in pairs]),
        replace(consensus, abundance=measured).of_runs(places),
        _groups(quant),
        np.where(np.isnan(signal), np.nansum(measured, axis=0, dtype=float), signal)[places],
        f"isoflow's results, with {len(measured):,} consensus features",
        replicates=RUNS.metadata(runs).replicates,
        acquired=[old["acquired"] for _, old in pairs],
        warnings=warnings,
        sites=SITES.read_if_present(quant / ANNOTATION_FILE),
    )


def _runs_of(row: Run, stored: list[EarlierRun]) -> list[Run]:
    """The runs that a row of the sheet means. One that names no run means all of its sample."""
    is_sample = not row.spectra and row.name == row.sample
    runs = [old for old in stored if is_sample and folded(old["sample"]) == folded(row.sample)]
    named = [replace(row, name=old["run"], replicate=old.get("replicate", "")) for old in runs]
    return named or [row]


def _completed(run: Run, old: EarlierRun) -> Run:
    """The run, with what the new sheet leaves open taken from the earlier study."""
    replicate = old.get("replicate", "") if run.sample == old["sample"] else ""
    return replace(
        run,
        name=old["run"],
        fraction=run.fraction or old["fraction"],
        replicate=run.replicate or replicate,
        role=old["role"] if run.role == Run.role and not run.condition else run.role,
        concentration=old.get("concentration") if run.concentration is None else run.concentration,
    )


def _groups(quant: Path) -> pd.DataFrame:
    if (path := quant / "protein_groups.parquet").exists():
        groups: pd.DataFrame = PROTEIN_GROUPS.read(path).to_pandas()
        return groups
    # Early releases list each group's peptides only as text.
    rows = read_typed_table(quant / "protein_groups.tsv", ("protein", "peptides")).rows
    peptides = pd.Series({row["protein"]: split(row["peptides"]) for row in rows}).explode()
    unique = peptides.drop_duplicates(keep=False).groupby(level=0, sort=False).agg(list)
    contaminants = [row["protein"] for row in rows if row["is_contaminant"] == "True"]
    groups = unique.rename_axis("protein").reset_index(name="unique_peptides")
    return groups.assign(
        gene=groups["protein"].map({row["protein"]: row["gene"] for row in rows}),
        peptides=groups["protein"].map(peptides.groupby(level=0).agg(list)),
        is_contaminant=groups["protein"].isin(contaminants),
    )
