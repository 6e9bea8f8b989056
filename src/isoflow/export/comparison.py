"""What `isoflow compare` makes of an imported study, and the folder that it writes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from isoflow.core.errors import FileError
from isoflow.core.files import whole_set, write_text
from isoflow.design.study import SAMPLE
from isoflow.export import differential
from isoflow.quantify.abundances.sites import QuantifiedSites
from isoflow.quantify.imported.study import ImportedStudy
from isoflow.quantify.study import Settings, normalised
from isoflow.stats.differential import Comparisons, TestSettings
from isoflow.stats.p_values import MAX_Q
from isoflow.stats.sites import site_tests
from isoflow.stats.verdict import some, study_warnings

SUMMARY = "summary.txt"
FILES = (
    *("proteins.tsv", "peptides.tsv", "protein_abundances.tsv", "peptide_abundances.tsv"),
    *("unidentified.tsv", "inclusion_list.tsv", "inclusion_list.thermo.csv"),
    *("inclusion_list.q_exactive.csv", "sites.tsv", "normalisation.tsv", SUMMARY),
)
RUN_COLUMNS = ["run", "sample", "loading", "normalisation_error", "response_range", "is_like_blank"]


@dataclass(frozen=True)
class Comparison:
    """The tables and the warnings that normalising and testing an imported study gives."""

    tables: differential.Tables
    warnings: list[str]

    @classmethod
    def of(
        cls,
        imported: ImportedStudy,
        settings: Settings,
        control: str,
        contrasts: str,
        test_settings: TestSettings,
    ) -> Self:
        study = imported.study
        consensus, normalisation = normalised(imported.consensus, imported.signal, study, settings)
        comparisons = replace(
            Comparisons.of(study, control, contrasts),
            settings=test_settings,
            normalisation_errors=normalisation.errors_by_condition(study),
        )
        abundances = imported.rolled_up(consensus, settings.replicates)
        tables = differential.identified_tests(comparisons, abundances)
        if imported.sites:
            tables["sites"] = site_tests(
                comparisons, QuantifiedSites(imported.sites, abundances[1])
            )
        tables = differential.with_genes(tables, imported.groups, imported.sites)
        if not consensus.has_peptide.all():
            unnamed = consensus.select(~consensus.has_peptide)
            tables |= differential.unidentified_tests(comparisons, unnamed, settings.replicates)
        runs = pd.DataFrame(normalisation.columns()).assign(
            run=consensus.runs,
            sample=[run.sample for run in study.runs],
            acquired=pd.Series(imported.acquired, dtype=object),
            not_covered=consensus.n_not_covered,
        )
        warnings = [*study.warnings, *imported.warnings]
        is_sample = [run.role == SAMPLE and not run.is_blank for run in study.runs]
        warnings += _on_runs(runs[is_sample]) if settings.normalise else []
        tests = differential.all_tests(tables)
        warnings += study_warnings(study, runs, tests, len(consensus.features))
        if comparisons.model.is_by_measurement:
            warnings.append("Each condition has one sample, so no test knows biological variation.")
        tables |= {f"{table.kind}_abundances": table.wide(study) for table in abundances}
        return cls(tables | {"normalisation": runs[RUN_COLUMNS]}, warnings)

    def summary(self) -> Iterator[str]:
        by_contrast = self.tables["proteins"].groupby(["condition", "control"], sort=False)
        for (one, other), tests in by_contrast:
            changes = tests["log2_fold_change"][tests["q"] <= MAX_Q]
            higher, lower = np.sum(changes > 0), np.sum(changes < 0)
            yield (
                f"{one} against {other}: of {tests['p'].count():,} tested proteins, "
                f"{higher:,} are higher and {lower:,} lower at q <= {MAX_Q}."
            )
        yield from (f"Warning: {warning}" for warning in self.warnings)

    def write(self, folder: Path) -> None:
        """Write the tables, and remove an earlier comparison's so that the two never mix."""
        with whole_set(folder, FILES) as drafts:
            differential.write_tests(self.tables, drafts)
            write_text(drafts / SUMMARY, "".join(f"{line}\n" for line in self.summary()))


def check_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before any work, a folder in which something else would be replaced."""
    if folder.exists() and not folder.is_dir():
        raise FileError(folder, "it is a file", "Give a folder as the output")
    taken = [folder / name for name in FILES if (folder / name).exists()]
    is_ours = (folder / "normalisation.tsv").exists() and (folder / SUMMARY).exists()
    resolved = set(map(Path.resolve, inputs))
    for path in (path for path in taken if not is_ours or path.resolve() in resolved):
        cause = "it would be replaced, and is an input or no earlier comparison's"
        raise FileError(path, cause, "Give another folder as the output")


def _on_runs(runs: pd.DataFrame) -> Iterator[str]:
    if names := runs["run"][runs["is_like_blank"]].tolist():
        yield (
            f"These hold as little as a blank, and are not scaled up: {some(names)}. They still "
            "count as samples, unless a column 'role' says 'blank'."
        )
    if names := runs["run"][runs["loading"].isna() & ~runs["is_like_blank"]].tolist():
        yield f"These share too little with the others to be normalised: {some(names)}."
