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
from isoflow.tabular.text import guard_formula

COLUMNS = (
    *("ProteinName", "PeptideSequence", "PrecursorCharge", "FragmentIon", "ProductCharge"),
    *("IsotopeLabelType", "Condition", "BioReplicate", "Run"),
)
MISSING, UNLABELLED = "NA", "L"


def write_msstats(study: Study, precursors: Precursors, path: Path) -> None:
    """Write a row for each run of each precursor that quantifies a protein group.

    Contaminants, blanks and QC runs are left out, or MSstats would normalise by them and test them.
    """
    groups = precursors.groups.query("not is_contaminant").explode("unique_peptides")
    protein_of = dict(zip(groups["unique_peptides"], groups["protein"], strict=True))
    is_sample = [run.role == SAMPLE for run in study.runs]
    is_paired, fractions = "subject" in LinearModel.of(study).terms, study.fractions
    runs = [_design(run, is_paired, fractions) for run in compress(study.runs, is_sample)]
    features, values = precursors.features, precursors.abundance[:, is_sample]
    rows = zip(features["peptide"], features["charge"], values, strict=True)
    middles = [f",{_row(run)}," for run in runs]
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        stream.write(_row([*COLUMNS, *["Fraction"] * bool(fractions), "Intensity"]) + "\n")
        for peptide, charge, abundances in rows:
            if peptide in protein_of:
                names = _text(protein_of[peptide]), _text(peptide)
                precursor = _row([*names, charge, MISSING, MISSING, UNLABELLED])
                cells = (f"{value:.7g}" if value > 0 else MISSING for value in abundances.tolist())
                by_run = zip(middles, cells, strict=True)
                stream.write("".join(f"{precursor}{run}{cell}\n" for run, cell in by_run))


def _row(cells: Iterable[str | int]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerow(cells)
    return text.getvalue()[:-1]


def _design(run: Run, is_paired: bool, fractions: list[str]) -> list[str | int]:
    """A run's cells. MSstats pairs conditions by BioReplicate, and wants fractions as numbers."""
    replicate = run.subject if is_paired and run.subject else run.sample
    names = map(_text, (run.condition or run.sample, replicate, run.name))
    number = fractions.index(run.fraction) + 1 if run.fraction else 1
    return [*names, *[number] * bool(fractions)]


def _text(text: str) -> str:
    if text == MISSING:
        return f"'{text}"  # R takes it for missing even in quotes
    # In much of Europe, a spreadsheet starts a cell at each semicolon.
    return ";".join(map(guard_formula, " ".join(text.splitlines()).split(";")))
