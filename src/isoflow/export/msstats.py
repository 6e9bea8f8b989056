"""The long table that MSstats takes as its input."""

import csv
import io
from collections.abc import Iterable
from itertools import compress
from pathlib import Path

from isoflow.core.files import whole_file
from isoflow.design.linear_model import LinearModel
from isoflow.design.study import SAMPLE, Run, Study
from isoflow.export.precursors import Precursors
from isoflow.quantify.replicates import by_measurement
from isoflow.tabular.text import guard_formula

COLUMNS = (
    *("ProteinName", "PeptideSequence", "PrecursorCharge", "FragmentIon", "ProductCharge"),
    *("IsotopeLabelType", "Condition", "BioReplicate", "Run", "Intensity", "Fraction"),
)
MISSING, UNLABELLED = "NA", "L"
# Without the column, MSstats takes replicates that overlap little for fractions, and stops.
ONLY_FRACTION = 1


def write_msstats(study: Study, precursors: Precursors, path: Path) -> None:
    """Write a row for each measurement of each precursor that quantifies a protein group.

    Fractions are summed here, since MSstats cannot merge those of technical replicates.
    Contaminants, blanks and QC runs are left out, or MSstats would normalise by them and test them.
    """
    groups = precursors.groups.query("not is_contaminant").explode("unique_peptides")
    protein_of = dict(zip(groups["unique_peptides"], groups["protein"], strict=True))
    is_sample = [run.role == SAMPLE for run in study.first_runs]
    is_paired = "subject" in LinearModel.of(study).terms
    runs = [_design(run, is_paired) for run in compress(study.first_runs, is_sample)]
    features = precursors.features
    values = by_measurement(precursors.abundance, study)[:, is_sample]
    rows = zip(features["peptide"], features["charge"], values, strict=True)
    middles = [f",{_row(run)}," for run in runs]
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        stream.write(_row(COLUMNS) + "\n")
        for peptide, charge, abundances in rows:
            if peptide in protein_of:
                names = _text(protein_of[peptide]), _text(peptide)
                precursor = _row([*names, charge, MISSING, MISSING, UNLABELLED])
                cells = (f"{value:.7g}" if value > 0 else MISSING for value in abundances.tolist())
                by_run = zip(middles, cells, strict=True)
                lines = (f"{precursor}{run}{cell},{ONLY_FRACTION}\n" for run, cell in by_run)
                stream.write("".join(lines))


def _row(cells: Iterable[str | int]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerow(cells)
    return text.getvalue()[:-1]


def _design(run: Run, is_paired: bool) -> list[str]:
    """A measurement's cells, from its first run. MSstats pairs conditions by BioReplicate."""
    replicate = run.subject if is_paired and run.subject else run.sample
    return [_text(name) for name in (run.condition or run.sample, replicate, run.name)]


def _text(text: str) -> str:
    if text == MISSING:
        return f"'{text}"  # R takes it for missing even in quotes
    # In much of Europe, a spreadsheet starts a cell at each semicolon.
    return ";".join(map(guard_formula, " ".join(text.splitlines()).split(";")))
