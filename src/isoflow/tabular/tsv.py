"""Tab-separated text that is safe to open in a spreadsheet."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import to_arrow
from isoflow.core.files import whole_file, write_text
from isoflow.tabular.text import guard_formula
from isoflow.tabular.text_columns import concatenated, joined_by_row

if TYPE_CHECKING:
    import pandas as pd

DIGITS = 10
CELLS_PER_BATCH = 1_000_000
PLAIN_TEXT = r'^[0-9A-Za-z\[][^\t\r\n"]*$'  # needs neither a guard nor quotes
Columns: TypeAlias = "pd.DataFrame | Mapping[str, NDArray[Any]]"  # arrays must be of numbers


def write_tsv(columns: Columns, path: Path) -> None:
    """Write a table, with missing values as empty cells. Arrow is many times faster than pandas."""
    write_tsv_in_parts([columns], path)


def write_tsv_in_parts(parts: Iterable[Columns], path: Path) -> None:
    """Write a table too long to hold, given as one or more parts with the same columns."""
    with whole_file(path) as draft, draft.open("wb") as stream:
        for number, part in enumerate(parts):
            if number == 0:
                stream.write("\t".join(map(_as_text, part)).encode() + b"\n")
            stream.writelines(_rows([_prepared(column) for _, column in part.items()]))


def write_tsv_rows(rows: Iterable[Iterable[str]], path: Path) -> None:
    """Write rows of text, the first of which may repeat a heading."""
    write_text(path, "".join("\t".join(map(_as_text, row)) + "\n" for row in rows))


def _rows(columns: list[pa.Array]) -> Iterator[pa.Buffer]:
    step = max(CELLS_PER_BATCH // len(columns), 1)
    for start in range(0, len(columns[0]), step):
        cells = [column.slice(start, step) for column in columns]
        yield concatenated(joined_by_row(joined_by_row(*cells, separator="\t"), "\n"))


def _prepared(column: "pd.Series | NDArray[Any]") -> pa.Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        values = np.asarray(column)
        values = _rounded(values) if values.dtype == np.float64 else values
        return to_arrow(values, nan_is_null=True)
    assert not isinstance(column, np.ndarray)
    if column.dtype.kind in "iuf":
        return pa.array(column, from_pandas=True)
    codes, distinct = column.factorize()
    texts = pa.array(list(map(str, distinct.tolist())), pa.string())
    is_special = pc.invert(pc.match_substring_regex(texts, PLAIN_TEXT))
    mended = pa.array(map(_as_text, texts.filter(is_special).to_pylist()), pa.string())
    texts = pc.replace_with_mask(texts, is_special, mended)
    return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), texts)


def _rounded(values: FloatArray) -> FloatArray:
    size = np.where(np.isfinite(values) & (values != 0), abs(values), 1)
    scale = 10 ** (DIGITS - 1 - np.floor(np.log10(size))).clip(0, 300)
    return np.asarray(np.rint(values * scale) / scale)


def _as_text(cell: object) -> str:
    text = guard_formula(str(cell)).replace("\r\n", "\n").replace("\r", "\n")
    # Perseus takes a line that starts with # or ! for a comment.
    needs_quotes = any(mark in text for mark in '\t\n"') or text.startswith(("#", "!"))
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text
