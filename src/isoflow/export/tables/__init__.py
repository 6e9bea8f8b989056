"""The two files that a lab sends on: proteins.tsv and results.xlsx.

They take a study's results, and join each row's annotations, changes and abundances.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from isoflow.design.study import Study
from isoflow.export.results import StudyResults
from isoflow.export.tables.ibaq import ibaq_columns
from isoflow.export.tables.joined import peptide_table, protein_table, sample_table, site_table
from isoflow.export.tables.sheets import workbook_sheets
from isoflow.peptides.proteins.database import Database
from isoflow.tabular.tsv import write_tsv
from isoflow.tabular.workbook_writer import write_workbook


def write_tables(
    study: Study,
    results: StudyResults,
    database: Database,
    settings: Mapping[str, Any],
    folder: Path,
) -> None:
    """Write both files into `folder`. `settings` are the pipeline's parameters, by name."""
    ibaq, notes = ibaq_columns(study, results.proteins, database, settings)
    proteins = protein_table(results, ibaq)
    write_tsv(proteins.rows, folder / "proteins.tsv")
    tables = [proteins, peptide_table(results), site_table(results), sample_table(study, results)]
    notes += (f"The run {run} was left out: {cause}" for run, cause in study.left_out.items())
    write_workbook(workbook_sheets(tables, settings, notes), folder / "results.xlsx")
