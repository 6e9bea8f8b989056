"""The protein and the gene that stand beside a row's name.

A table of labels has the columns LABELS, and is indexed by the names of the rows.
"""

from collections import defaultdict

import pandas as pd

from isoflow.peptides.proteins.accessions import split

LABELS = ["protein", "gene"]


def group_labels(groups: pd.DataFrame) -> pd.DataFrame:
    """The labels of protein groups, from a table with their `protein` and `gene`."""
    return groups.set_index("protein", drop=False)[LABELS]


def peptide_labels(groups: pd.DataFrame) -> pd.DataFrame:
    """The labels of the groups' `peptides`. A shared peptide has those of all its groups."""
    owners = defaultdict[str, list[tuple[str, str]]](list)
    for protein, gene, peptides in groups[[*LABELS, "peptides"]].itertuples(index=False):
        for peptide in peptides:
            owners[peptide].append((protein, gene))
    rows = [list(map(_merged, zip(*labels, strict=True))) for labels in owners.values()]
    return pd.DataFrame(rows, pd.Index(list(owners), dtype=str), LABELS, dtype=str)


def labelled(rows: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """The rows with the labels that they lack, after their first column, which names them."""
    lacking = labels.reindex(rows.iloc[:, 0], columns=[n for n in LABELS if n not in rows])
    added = lacking.fillna("").astype(str).set_axis(rows.index)
    return pd.concat([rows.iloc[:, :1], added, rows.iloc[:, 1:]], axis=1)


def _merged(lists: tuple[str, ...]) -> str:
    return ";".join(dict.fromkeys(split(";".join(lists))))
