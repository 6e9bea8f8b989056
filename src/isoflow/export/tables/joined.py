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

# The changes take the place of CONTRAST, and the abundances come last.
PROTEIN_COLUMNS = [
    *("protein", "accession", "gene", "description", CONTRAST, "n_peptides", "n_unique", "n_psms"),
    *("coverage", "n_theoretical_peptides", "ibaq", "protein_q", "is_contaminant", "reason"),
]
PEPTIDE_COLUMNS = [
    *("peptide", "gene", "protein", CONTRAST, "is_unique", "leading_protein", "start", "end"),
    *("n_psms", "peptide_q", "is_contaminant", "reason"),
]
SITE_COLUMNS = [
    *("site", "gene", "protein", "residue", "position", "modification", CONTRAST, "window"),
    *("n_psms", "probability", "site_q", "is_contaminant"),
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
    groups = results.protein_annotations.join(ibaq).rename(columns={"q": "protein_q"}).reset_index()
    groups["accession"] = [_accessions(group) for group in groups["protein"]]
    tests = results.tests[results.tests["kind"] == "protein"]
    changes = _changes(tests, "name", groups["protein"], CHANGES)
    parts = _parts(PROTEIN_COLUMNS, groups, changes, results.proteins)
    return JoinedTable.of("Proteins", parts, "proteins.tsv")


def peptide_table(results: StudyResults) -> JoinedTable:
    groups = results.protein_annotations
    peptides = results.peptide_annotations.rename(columns={"q": "peptide_q"}).reset_index()
    peptides = labelled(peptides, labels_of_peptides(groups))
    peptides["is_unique"] = peptides["protein"].isin(groups.index)
    tests = results.tests[results.tests["kind"] == "peptide"]
    changes = _changes(tests, "name", peptides["peptide"], CHANGES)
    parts = _parts(PEPTIDE_COLUMNS, peptides, changes, results.peptides)
    return JoinedTable.of("Peptides", parts, _sources("peptide"))


def site_table(results: StudyResults) -> JoinedTable:
    sites = results.site_annotations.rename(columns={"q": "site_q"}).reset_index()
    changes = _changes(results.site_tests, "site", sites["site"], SITE_CHANGES)
    parts = _parts(SITE_COLUMNS, sites, changes, results.sites)
    return JoinedTable.of("Sites", parts, _sources("site"))


def sample_table(study: Study, results: StudyResults) -> JoinedTable:
    """Each sample's design, without the columns that the samplesheet leaves empty."""
    samples = results.samples.reset_index()
    design = samples.loc[:, "condition":]
    design = design.loc[:, (design.notna() & design.ne("")).any()]
    runs = pd.Series([run.name for run in study.runs], [run.sample for run in study.runs])
    listed = samples["sample"].map(runs.groupby(level=0).agg("; ".join)).rename("runs")
    rows = pd.concat([samples["sample"], design, samples[SAMPLE_COUNTS], listed], axis=1)
    parts = (Part(name, name, rows[name]) for name in rows.columns)
    return JoinedTable.of("Samples", parts, "quant/samples.tsv")


def _parts(
    layout: list[str], annotations: pd.DataFrame, changes: Iterable[Part], abundances: pd.DataFrame
) -> Iterator[Part]:
    for name in layout:
        yield from changes if name == CONTRAST else [Part(name, name, annotations[name])]
    for sample, values in abundances.items():
        yield Part(str(sample), ABUNDANCE, values.astype(np.float32))


def _changes(tests: pd.DataFrame, key: str, names: pd.Series, shown: list[str]) -> Iterator[Part]:
    """Each contrast's `shown` columns, with the tests' `key` in the order of `names`."""
    by_contrast = tests.groupby(["condition", "control"], sort=False) if len(tests) else ()
    for (condition, control), tested in by_contrast:
        rows = tested.assign(note=_notes(tested)).set_index(key).reindex(names)
        for name in shown:
            yield Part(f"{name} {condition} vs {control}", f"{name} {CONTRAST}", rows[name])


def _distinct(headings: Sequence[str]) -> Iterator[str]:
    """A heading that was there before, as a sample named 'gene' has, becomes 'gene (2)'."""
    seen, taken = set[str](), set(map(folded, headings))
    for heading in headings:
        numbered = (f"{heading} ({number})" for number in count(2))
        free = (name for name in numbered if folded(name) not in taken)
        yield (chosen := next(free) if folded(heading) in seen else heading)
        seen.add(folded(chosen))
        taken.add(folded(chosen))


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
