"""A results folder as data frames."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from isoflow.core.errors import FileError, IsoflowError, MissingExtraError
from isoflow.export.genes import LABELS, group_labels, labelled, peptide_labels
from isoflow.export.manifest import require_one_study
from isoflow.peptides.proteins.accessions import split
from isoflow.quantify.abundances.table import ABUNDANCES
from isoflow.quantify.matrices import from_lists
from isoflow.tabular.text import unguard_formula

TEXT_COLUMNS = (
    *("protein", "peptide", "proteins", "peptides", "gene", "description", "alternatives"),
    *("sample", "condition", "control", "batch", "subject", "role", "only_in", "reason"),
    *("site", "residue", "modification", "window", "best_peptide", "leading_protein"),
)
# The tables that must be the study's own. A lab may keep others beside them.
PARQUET_TABLES = [
    f"quant/{name}.parquet" for name in ("peptides", "proteins", "sites", "ions", "runs")
]
TEXT_TABLES = (
    *(f"quant/{name}.tsv" for name in ("samples", "protein_groups")),
    *(f"quant/{kind}_annotations.tsv" for kind in ("peptide", "site")),
    *(f"differential/{kind}s.tsv" for kind in ("protein", "peptide", "site")),
)
TEST_COLUMNS = ["kind", "name", *LABELS, "condition", "control", "log2_fold_change", "p", "q"]


@dataclass(frozen=True)
class StudyResults:
    """What `read_results` gives. A missing abundance is NaN, never zero.

    Attributes:
        proteins: normalised abundances, with a row for each group and a column for each sample.
        peptides: the same for each peptide.
        samples: a row for each of those columns, with its design, counts and CVs.
        tests: a row for each `kind` (protein or peptide), `name` and comparison, with its
            `protein` and `gene`.
        protein_annotations: for each row of `proteins`, its gene, description, q-value and flags.
        peptide_annotations: for each row of `peptides`, its proteins, q-values and flags.
        sites: abundances of the modification sites that pass the false localisation rate.
        site_annotations: for each row of `sites`, its protein, position, probability and q-value.
        site_tests: a row for each `site` and comparison, with and without its protein's change.
    """

    proteins: pd.DataFrame
    peptides: pd.DataFrame
    samples: pd.DataFrame
    tests: pd.DataFrame
    protein_annotations: pd.DataFrame
    peptide_annotations: pd.DataFrame
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)
    site_annotations: pd.DataFrame = field(default_factory=pd.DataFrame)
    site_tests: pd.DataFrame = field(default_factory=pd.DataFrame)

    def to_anndata(self, kind: Literal["protein", "peptide"] = "protein") -> Any:
        """An AnnData with the samples as observations. It needs the extra `anndata`."""
        if kind not in ("protein", "peptide"):
            raise IsoflowError(f"There is no kind '{kind}'. Give 'protein' or 'peptide'.")
        if find_spec("anndata") is None:
            raise MissingExtraError("to_anndata", "anndata", "anndata")
        from anndata import AnnData

        values = getattr(self, f"{kind}s").to_numpy(copy=True).T
        frames = self.samples, getattr(self, f"{kind}_annotations")
        return AnnData(values, *map(_with_plain_text, frames))


def read_results(folder: str | PathLike[str]) -> StudyResults:
    """Read the tables that the pipeline wrote to `folder`, its `--outdir`.

    Raises:
        IsoflowError: it is no such folder, its study has not finished, or a table in it is
            damaged or another study's.
    """
    quant = quant_folder(Path(folder))
    require_one_study(quant.parent, TEXT_TABLES)
    proteins, peptides = (_abundances(quant, kind) for kind in ("protein", "peptide"))
    groups = _beside(proteins.index, quant / "protein_groups.tsv")
    labels = {"protein": group_labels(_described(groups)), "peptide": labels_of_peptides(groups)}
    tests = [
        labelled(_table(path).rename(columns={kind: "name"}), labels[kind]).assign(kind=kind)
        for kind in ("protein", "peptide")
        if (path := quant.with_name("differential") / f"{kind}s.tsv").exists()
    ]
    joined = pd.concat(tests or [pd.DataFrame(columns=TEST_COLUMNS)], ignore_index=True)
    samples = _samples(proteins.columns, quant)
    # Earlier releases have no manifest, and left their tests behind when a rerun made none.
    # A study that lost a condition with its failed runs has tests too, but no changes.
    has_changes = joined.filter(["log2_fold_change", "q"]).notna().to_numpy().any()
    if has_changes and "condition" in samples and samples["condition"].nunique() < 2:
        cause = "these tests are an earlier study's, since the samples have no two conditions"
        raise FileError(quant.with_name("differential"), cause, "Move that folder away")
    return StudyResults(
        proteins,
        peptides,
        samples,
        joined[["kind", *joined.columns.drop("kind")]],
        groups,
        _beside(peptides.index, quant / "peptide_annotations.tsv"),
        *_sites(quant),
    )


def labels_of_peptides(protein_annotations: pd.DataFrame) -> pd.DataFrame:
    """The `protein` and `gene` of each peptide that these groups have."""
    groups = _described(protein_annotations)
    return peptide_labels(groups.assign(peptides=groups["peptides"].map(split)))


def _described(protein_annotations: pd.DataFrame) -> pd.DataFrame:
    """The groups with their genes and peptides, which are empty where early releases lack them."""
    columns = protein_annotations.reindex(columns=["gene", "peptides"], fill_value="")
    return columns.fillna("").reset_index()


def _samples(names: pd.Index, quant: Path) -> pd.DataFrame:
    samples = _beside(names, quant / "samples.tsv")
    counts = samples.columns.intersection(["proteins", "peptides"])  # lists in the other tables
    return samples.astype(dict.fromkeys(counts, int))


def _sites(quant: Path) -> Iterator[pd.DataFrame]:
    """The abundances, annotations and tests of sites, as far as the results have them."""
    if (quant / "sites.parquet").exists():
        yield (sites := _abundances(quant, "site"))
        yield (annotations := _beside(sites.index, quant / "site_annotations.tsv"))
        if (path := quant.with_name("differential") / "sites.tsv").exists():
            yield labelled(_table(path), annotations)


def quant_folder(results: Path) -> Path:
    """The `quant` folder of a finished study's results. Raises FileError if there is none."""
    require_one_study(results, PARQUET_TABLES)
    if not (results / "quant" / "peptides.parquet").is_file():
        remedy = "Give the --outdir of a study that has finished"
        raise FileError(results, "it has no quant/peptides.parquet", remedy)
    return results / "quant"


def _with_plain_text(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with text as objects, since not every anndata can write strings of pandas 3.

    Columns with repeats become categories here, or anndata would make them of such strings.
    """
    frame = frame.set_axis(frame.index.astype(object))
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = texts = frame[name].astype(object)
        if not texts.is_unique:
            levels = pd.Index(sorted(texts.dropna().unique()), dtype=object)
            frame[name] = pd.Categorical(texts, levels)
    return frame


def _abundances(quant: Path, kind: str) -> pd.DataFrame:
    unused = ABUNDANCES.columns.keys() - {"name", "by_sample"}
    table = ABUNDANCES.read(quant / f"{kind}s.parquet", without=unused)
    samples = ABUNDANCES.metadata(table).samples
    return pd.DataFrame(
        from_lists(table["by_sample"], len(samples)),
        pd.Index(table["name"].to_pylist(), dtype=str, name=kind),
        pd.Index(samples, dtype=str, name="sample"),
    )


def _beside(index: pd.Index, path: Path) -> pd.DataFrame:
    """A table's rows in the order of `index`. Early releases lack some, which have no columns."""
    if not path.exists():
        return pd.DataFrame(index=index)
    return _table(path).set_index(index.name).reindex(index)


def _table(path: Path) -> pd.DataFrame:
    """Read a TSV file in which names stay text, even NA and 007."""
    texts = dict.fromkeys(TEXT_COLUMNS, str)
    try:
        frame = pd.read_csv(path, sep="\t", dtype=texts, keep_default_na=False, na_values=[""])
    except ValueError as error:
        raise FileError(path, f"it is damaged ({error})", "Run the pipeline again") from None
    levels = frame.filter(regex="^covariate ").select_dtypes(exclude=["number", "bool"])
    for name in frame.columns.intersection([*texts, *levels]):
        cells = frame[name].replace(np.nan, "").astype(str)
        guarded = cells[cells.str.startswith("'")]
        cells[guarded.index] = guarded.map(unguard_formula).astype(str)
        frame[name] = cells
    return frame
