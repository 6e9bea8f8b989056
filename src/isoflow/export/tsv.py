"""Tab-separated text that is safe to open in a spreadsheet."""

from pathlib import Path
from typing import TYPE_CHECKING

from isoflow.files import whole_file
from isoflow.usertext import guard_formula

if TYPE_CHECKING:
    import pandas as pd


def write_tsv(frame: "pd.DataFrame", path: Path) -> None:
    """Missing values are empty cells."""
    safe = frame.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude="number"):
        safe[column] = safe[column].map(_as_text)
    with whole_file(path) as draft:
        safe.to_csv(draft, sep="\t", index=False, float_format="%.10g", lineterminator="\n")


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # The writer would not quote a lone carriage return, so the text after it would start a row.
    return guard_formula(cell).replace("\r\n", "\n").replace("\r", "\n")
