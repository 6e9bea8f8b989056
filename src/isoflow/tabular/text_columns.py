"""Making text of whole columns at once, and without pandas."""

from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.columns import scalar_of


@lru_cache
def text_scalar(text: str) -> pa.Scalar:
    """The text as an Arrow scalar, which `pa.scalar` would load pandas to make."""
    return scalar_of(text, pa.string())


def joined_by_row(
    *parts: pa.Array | str, separator: str = "", missing: str | None = ""
) -> pa.Array:
    """Constants and columns, end to end. A null gives `missing`, or with None a null row."""
    arguments = (*parts, separator)  # Arrow takes the separator last
    texts = [text_scalar(p) if isinstance(p, str) else p.cast(pa.string()) for p in arguments]
    if missing is None:
        return pc.binary_join_element_wise(*texts)
    return pc.binary_join_element_wise(*texts, null_handling="replace", null_replacement=missing)


def concatenated(rows: pa.Array) -> pa.Buffer:
    """The bytes of strings without nulls, which Arrow keeps end to end."""
    _, offsets, data = rows.buffers()
    if len(rows) == 0:
        return pa.py_buffer(b"")
    start, stop = np.frombuffer(offsets, np.int32)[[rows.offset, rows.offset + len(rows)]]
    return data[start:stop]
