"""A table of abundances, with a row for each protein, peptide or precursor."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.core.errors import FileError
from isoflow.design.study import Study
from isoflow.peptides.proteins.accessions import split
from isoflow.peptides.proteins.conventions import Mention, contaminant_names, decoy_names
from isoflow.quantify.imported.columns import Column, chosen_columns, listed, unclaimed
from isoflow.quantify.imported.formats import FORMATS, AbundanceFormat
from isoflow.quantify.imported.study import ImportedStudy
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.matrices import means
from isoflow.spectra.formats.names import run_name
from isoflow.tabular.typed_table import Row
from isoflow.tabular.wide_table import WideTable

# Logarithms of abundances lie within this range, and far closer together than abundances do.
LOGARITHMS, MIN_FOLD_RANGE, MIN_JUDGED = (3, 50), 10, 100
LARGEST = 1e30  # sums of such values still fit single precision


def read_abundance_table(path: Path, study: Study) -> ImportedStudy:
    """Import a table of one of FORMATS, with the column that each of the study's runs names."""
    layouts = [known.layout for known in FORMATS]
    table = WideTable.open(path, layouts)
    kind = FORMATS[layouts.index(table.header.layout)]
    columns = list(_abundance_columns(table, kind))
    chosen = chosen_columns(path, study, columns)
    counts, rt = _count_places(table, kind, chosen), table.place(kind.rt) if kind.rt else None
    texts = {name: place for name in kind.text_columns if (place := table.place(name)) is not None}
    places = [column.place for column in chosen]
    if (gene := table.place(kind.gene)) is not None and gene not in places:
        texts["gene"] = gene
    rows, numbers = table.read(texts, [*places, *counts, *([] if rt is None else [rt])])
    abundance, counted, times = np.split(numbers, [len(chosen), len(chosen) + len(counts)], axis=1)
    _check_abundances(path, rows, abundance, [table.headings[place] for place in places])

    features = _features(rows, kind).assign(
        rt_apex=means(times), n_peptides=means(np.where(counted > 0, counted, np.nan))
    )
    is_named, lists = (features["peptide"] != "").to_numpy(), features["proteins"].map(split)
    named = decoy_names(list(map(Mention, features["peptide"], lists)))
    warnings, decoys = list(named.warnings()), named.decoys
    is_decoy = [bool(names) and decoys.issuperset(names) for names in lists]
    is_left_out = _are_marked(rows, kind.left_out) | is_decoy
    if nameless := np.sum(~is_named & ~is_left_out):
        what = "peptide" if kind.peptide else "protein"
        warnings.append(f"Rows that name no {what} are left out: {nameless:,}.")
    if spare := unclaimed(columns, chosen):
        warnings.append(f"These columns are not in the sheet, and are not used: {listed(spare)}.")
    if not (is_kept := is_named & ~is_left_out).any():
        raise FileError(path, "all its rows are decoys or have no name", "Check the table")
    features = features[is_kept].reset_index(drop=True)
    abundance = np.where(abundance > 0, abundance, np.nan)[is_kept].astype(np.float32)
    feature_id, mbr_q = np.ones(abundance.shape, np.int8), np.full_like(abundance, np.nan)
    description = f"{kind.name}, with {len(features):,} rows"
    description += f" after {is_left_out.sum():,} decoys or doubtful ones" * bool(is_left_out.any())
    return ImportedStudy(
        study,
        ConsensusFeatures([run.name for run in study.runs], features, abundance, feature_id, mbr_q),
        _groups(features),
        np.nansum(abundance, axis=0, dtype=float),
        f"{description}, and abundances from columns like '{table.headings[places[0]]}'",
        has_peptides=bool(kind.peptide),
        warnings=warnings,
    )


def _abundance_columns(table: WideTable, kind: AbundanceFormat) -> Iterator[Column]:
    """The columns of abundances. Only those of the format's first quantity are usual."""
    known = {"", *kind.layout.required, *kind.annotations, *kind.peptide_counts, kind.rt}
    for place, text in enumerate(table.headings if not kind.quantities else ()):
        if table.header.names[place] not in known:
            names = text, run_name(PurePosixPath(text.replace("\\", "/")))
            yield Column(place, names, is_usual=table.header.names[place] != kind.gene)
    is_usual = True
    for pattern in kind.quantities:
        samples = _by_sample(table, pattern)
        yield from (Column(n, (name, table.headings[n]), is_usual) for n, name in samples.items())
        is_usual &= not samples


def _by_sample(table: WideTable, pattern: str) -> dict[int, str]:
    """The samples that the pattern finds in the headings, by their places."""
    found = (re.fullmatch(pattern, text, re.IGNORECASE) for text in table.headings)
    return {place: match[1] for place, match in enumerate(found) if match and match.groups()}


def _count_places(table: WideTable, kind: AbundanceFormat, chosen: Sequence[Column]) -> list[int]:
    samples = {column.names[0] for column in chosen}
    for pattern in kind.peptide_counts:
        if places := [n for n, name in _by_sample(table, pattern).items() if name in samples]:
            return places
        if (place := table.place(pattern)) is not None:
            return [place]
    return []


def _check_abundances(path: Path, rows: list[Row], values: FloatArray, names: list[str]) -> None:
    remedy = "Give the abundances themselves, not their logarithms"
    for row, column in np.argwhere((values < 0) | (values > LARGEST))[:1]:
        cause = f"{values[row, column]:g} under '{names[column]}' cannot be an abundance"
        raise rows[row].error(cause, remedy)
    if not len(seen := values[values > 0]):
        raise FileError(path, f"it has no abundances under {listed(names)}", "Check the table")
    low, middle, high = np.quantile(seen, [0.01, 0.5, 0.99])
    is_narrow = high < MIN_FOLD_RANGE * low and len(seen) >= MIN_JUDGED
    if is_narrow and LOGARITHMS[0] < middle and high < LOGARITHMS[1]:
        cause = f"nearly all its values lie between {low:.3g} and {high:.3g}, as logarithms do"
        raise FileError(path, cause, remedy)


def _features(rows: list[Row], kind: AbundanceFormat) -> pd.DataFrame:
    """The rows' peptides, proteins and flags. In a table of proteins, each is its only peptide."""
    proteins = [row.label(kind.protein) for row in rows]
    peptides = pd.Series([row.label(kind.peptide) for row in rows] if kind.peptide else proteins)
    if not kind.peptide:
        for again in peptides.index[peptides.duplicated() & (peptides != "")][:1]:
            first = rows[proteins.index(proteins[again])]
            remedy = "Remove one, or name their peptides in a column 'peptide'"
            raise rows[again].error(f"'{proteins[again]}' is in row {first.number} too", remedy)
    frame = pd.DataFrame({"peptide": peptides, "proteins": proteins, "reference": ""})
    is_repeated = (frame.groupby("peptide")["proteins"].transform("nunique") > 1) & (peptides != "")
    frame.loc[is_repeated, "peptide"] = peptides + " (" + frame["proteins"] + ")"
    marked = contaminant_names(name for names in proteins for name in split(names))
    is_named = {names: marked.issuperset(split(names) or [""]) for names in set(proteins)}
    return frame.assign(
        gene=list(map(_gene, rows)),
        is_contaminant=_are_marked(rows, kind.contaminant) | [is_named[n] for n in proteins],
        is_unique=~_are_marked(rows, kind.shared),
    )


def _gene(row: Row) -> str:
    """The row's gene. One that a spreadsheet has spoilt, as SEPT7 into a date, is not known."""
    try:
        return row.label("gene")
    except FileError:
        return ""


def _are_marked(rows: list[Row], marks: Mapping[str, str]) -> BoolArray:
    return np.array([any(row[name] == mark for name, mark in marks.items()) for row in rows], bool)


def _groups(features: pd.DataFrame) -> pd.DataFrame:
    unique = features[features["is_unique"] & (features["proteins"] != "")]
    groups = unique.drop_duplicates("peptide").groupby("proteins", sort=False)
    columns = {
        "gene": groups["gene"].agg(lambda genes: next(filter(None, genes), "")),
        "unique_peptides": groups["peptide"].agg(list),
        "is_contaminant": groups["is_contaminant"].all(),
        "n_peptides": groups["n_peptides"].first(),
    }
    peptides = features.drop_duplicates("peptide").groupby("proteins")["peptide"].agg(list)
    return pd.DataFrame(columns).join(peptides.rename("peptides")).reset_index(names="protein")
