"""The protein groups that a study quantifies."""

from collections.abc import Iterable

import pandas as pd
import pyarrow as pa


def quantified_groups(groups: pa.Table, peptides: Iterable[str]) -> pd.DataFrame:
    """The groups that pass and have a unique one of these peptides. They list no others."""
    measured = set(peptides)
    frame: pd.DataFrame = groups.filter(groups["passes"]).to_pandas()
    for column in ("peptides", "unique_peptides"):
        own = [[peptide for peptide in listed if peptide in measured] for listed in frame[column]]
        frame[column] = pd.Series(own, dtype=object)
    return frame[frame["unique_peptides"].map(len) > 0].reset_index(drop=True)
