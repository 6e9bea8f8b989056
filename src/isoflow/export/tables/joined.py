"""Tables with a row for each protein group, peptide, site or sample, and all that it has."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from isoflow.design.study import Study
from isoflow.export.genes import labelled
from isoflow.export.results import StudyResults, labels_of_peptides
from isoflow.export.tables.columns import ABUNDANCE, CONTRAST
from isoflow.peptides.proteins.accessions import plain_accession, split
from isoflow.tabular.text import folded

PROTEIN_COLUMNS = [
    *("protein", "accession", "gene", "description", "n_peptides", "n_unique", "n_psms"),
    *("coverage", "n_theoretical_peptides", "ibaq", "protein_q", "is_contaminant", "reason"),
]
PEPTIDE_COLUMNS = [
    *("peptide", "gene", "protein", "is_unique", "leading_protein", "start", "end", "n_psms"),
    *("peptide_q", "is_contaminant", "reason"),
]
SITE_COLUMNS = [
    *("site", "gene", "protein", "residue", "position", "modification", "window", "n_psms"),
    *("probability", "site_q", "is_contaminant"),
]
SAMPLE_COUNTS = ["proteins", "peptides", "protein_cv", "peptide_cv"]
CHANGES = ["log2_fold_change", "q", "note"]
SITE_CHANGES = [*CHANGES, "adjusted_log2_fold_change", "adjusted_q"]


class Part(NamedTuple):
    """One column of a table."""

    heading: str
    kind: str  # its key in COLUMNS
    values: pd.Series


@dataclass(frozen=True)
class JoinedTable:
    title: str
    rows: pd.DataFrame  # with headings that differ
    kinds: dict[str, str]  # each heading's key in COLUMNS
    sources: str  # the files of the results that hold the same

    @classmethod
    def of(cls, title: str, parts: Iterable[Part], sources: str) -> Self:
        wanted, kinds, columns = zip(*parts, strict=True)
        headings = list(_distinct(wanted))
        rows = {name: column.array for name, column in zip(headings, columns, strict=True)}
        return cls(title, pd.DataFrame(rows), dict(zip(headings, kinds, strict=True)), sources)


def protein_table(results: StudyResults, ibaq: pd.DataFrame) -> JoinedTable:
    """The rows of `results.proteins`, with the columns of `ibaq_columns`."""
    groups = results.protein_annotations.join(ibaq).reset_index()
    groups["accession"] = [_accessions(group) for group in groups["protein"]]
    described = groups.rename(columns={"q": "protein_q"})[PROTEIN_COLUMNS]
    tests = results.tests[results.tests["kind"] == "protein"].set_index("name")
    parts = _parts(described, tests, CHANGES, results.proteins)
    return JoinedTable.of("Proteins", parts, "proteins.tsv")


def peptide_table(results: StudyResults) -> JoinedTable:
    groups = results.protein_annotations
    peptides = labelled(results.peptide_annotations.reset_index(), labels_of_peptides(groups))
    peptides["is_unique"] = peptides["protein"].isin(groups.index)
    described = peptides.rename(columns={"q": "peptide_q"})[PEPTIDE_COLUMNS]
    tests = results.tests[results.tests["kind"] == "peptide"].set_index("name")
    parts = _parts(described, tests, CHANGES, results.peptides)
    return JoinedTable.of("Peptides", parts, _sources("peptide"))


def site_table(results: StudyResults) -> JoinedTable:
    described = results.site_annotations.reset_index().rename(columns={"q": "site_q"})
    tests = results.site_tests.set_index("site") if len(results.site_tests) else pd.DataFrame()
    parts = _parts(described[SITE_COLUMNS], tests, SITE_CHANGES, results.sites)
    return JoinedTable.of("Sites", parts, _sources("site"))


def sample_table(study: Study, results: StudyResults) -> JoinedTable:
    """Each sample's design, without the columns that the samplesheet leaves empty."""
    samples = results.samples.reset_index()
    design = samples.loc[:, "condition":]
    design = design.loc[:, (design.notna() & design.ne("")).any()]
    runs = pd.Series([run.name for run in study.runs], [run.sample for run in study.runs])
    listed = samples["sample"].map(runs.groupby(level=0).agg("; ".join)).rename("runs")
    rows = pd.concat([samples["sample"], design, samples[SAMPLE_COUNTS], listed], axis=1)
    return JoinedTable.of("Samples", _as_they_are(rows), "quant/samples.tsv")


def _parts(
    described: pd.DataFrame, tests: pd.DataFrame, changes: list[str], abundances: pd.DataFrame
) -> Iterator[Part]:
    """The changes come before the abundances, so that many samples do not hide them."""
    yield from _as_they_are(described)
    by_contrast = tests.groupby(["condition", "control"], sort=False) if len(tests) else ()
    for (condition, control), tested in by_contrast:
        rows = tested.assign(note=_notes(tested)).reindex(abundances.index)
        for name in changes:
            yield Part(f"{name} {condition} vs {control}", f"{name} {CONTRAST}", rows[name])
    for sample, values in abundances.items():
        yield Part(str(sample), ABUNDANCE, values.astype(np.float32))


def _distinct(headings: Sequence[str]) -> Iterator[str]:
    """A heading that was there before, as a sample named 'gene' has, becomes 'gene (2)'."""
    seen, taken = set[str](), set(map(folded, headings))
    for heading in headings:
        numbered = (f"{heading} ({number})" for number in count(2))
        free = (name for name in numbered if folded(name) not in taken)
        yield (chosen := next(free) if folded(heading) in seen else heading)
        seen.add(folded(chosen))
        taken.add(folded(chosen))


def _as_they_are(rows: pd.DataFrame) -> Iterator[Part]:
    return (Part(name, name, rows[name]) for name in rows.columns)


def _notes(tests: pd.DataFrame) -> pd.Series:
    """What a reader must know of each change: that it is a lower bound, and why it has no q."""
    side = ("only in " + tests["only_in"]).where(tests["only_in"] != "", "")
    bound = np.where(tests["is_lower_bound"], "lower bound", "")
    parts = zip(bound.tolist(), side.tolist(), tests["reason"].tolist(), strict=True)
    return pd.Series([", ".join(filter(None, texts)) for texts in parts], tests.index, str)


def _accessions(group: str) -> str:
    return ";".join(dict.fromkeys(map(plain_accession, split(group))))


def _sources(kind: str) -> str:
    return f"quant/{kind}s.tsv, quant/{kind}_annotations.tsv and differential/{kind}s.tsv"
