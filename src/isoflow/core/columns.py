"""Between Arrow's columns and numpy's arrays.

pyarrow's own converters import pandas, which takes a third of a short run's time.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from isoflow.core.arrays import offsets_of


def columns_of(table: pa.Table) -> dict[str, pa.ChunkedArray]:
    """The table's columns by name."""
    return dict(zip(table.column_names, table.columns, strict=True))


def with_columns(table: pa.Table, **values: Any) -> pa.Table:
    """The table with other values in these columns."""
    for name, column in values.items():
        place, field = table.schema.get_field_index(name), table.schema.field(name)
        table = table.set_column(place, field, pa.array(column, field.type))
    return table


def in_batches(table: pa.Table, rows: int) -> Iterator[pa.RecordBatch]:
    """Batches of `rows` rows. Each is a copy, since a slice of lists keeps all lists' values."""
    for start in range(0, len(table), rows):
        yield pa.concat_batches(table.slice(start, rows).to_batches())


def to_arrow(values: NDArray[Any], nan_is_null: bool = False) -> pa.Array:
    """An Arrow array that shares the memory of these numbers."""
    validity = pa.py_buffer(_bits(~np.isnan(values))) if nan_is_null else None
    buffers = [validity, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def column_of(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """A column of text, flags or numbers, where None and NaN are null, or of arrays as lists."""
    if pa.types.is_large_list(kind):
        flat = np.concatenate([[], *values], dtype=dtype_of(kind.value_type))
        offsets = offsets_of([len(array) for array in values])
        return pa.LargeListArray.from_arrays(to_arrow(offsets), to_arrow(flat))
    is_valid = np.array([value is not None and value == value for value in values], bool)
    if kind == pa.string():
        cells = zip(values, is_valid, strict=True)
        texts = [value.encode() if valid else b"" for value, valid in cells]
        data = [np.cumsum([0, *map(len, texts)], dtype=np.int32), b"".join(texts)]
    else:
        numbers = np.where(is_valid, np.array(values, object), 0)
        is_bits = kind == pa.bool_()
        data = [_bits(numbers.astype(bool)) if is_bits else numbers.astype(dtype_of(kind))]
    buffers = [pa.py_buffer(part) for part in (_bits(is_valid), *data)]
    return pa.Array.from_buffers(kind, len(values), buffers)


def packed(lists: pa.LargeListArray) -> pa.Array:
    """Lists of numbers without nulls as bytes, which Parquet copies many times faster."""
    numbers, width = lists.values, lists.type.value_type.byte_width
    offsets = (to_numpy(lists.offsets) + numbers.offset) * width
    buffers = [None, pa.py_buffer(offsets), numbers.buffers()[1] or pa.py_buffer(b"")]
    return pa.Array.from_buffers(pa.large_binary(), len(lists), buffers)


def unpacked(column: pa.Array, kind: pa.LargeListType) -> pa.Array:
    """The inverse of `packed`."""
    (_, ends, data), rows = column.buffers(), slice(column.offset, column.offset + len(column) + 1)
    offsets = np.frombuffer(ends, np.int64, rows.stop)[rows] // kind.value_type.byte_width
    numbers = pa.Array.from_buffers(kind.value_type, offsets[-1], [None, data])
    return pa.LargeListArray.from_arrays(to_arrow(offsets), numbers)


def scalar_of(value: Any, kind: pa.DataType) -> pa.Scalar:
    """The value as an Arrow scalar of this type. None gives a null."""
    return (pa.nulls(1, kind) if value is None else column_of([value], kind))[0]


def _bits(flags: NDArray[np.bool_]) -> NDArray[np.uint8]:
    return np.packbits(flags, bitorder="little")


def dtype_of(kind: pa.DataType) -> str:
    return f"{'f' if pa.types.is_floating(kind) else 'i'}{kind.byte_width}"


def repeated(value: float | None, count: int) -> pa.Array:
    """A column of one number, or of nulls."""
    return pa.nulls(count, pa.float64()) if value is None else to_arrow(np.full(count, value, "f8"))


def to_numpy(column: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """A writable copy of a column of numbers that has no nulls."""
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    empty = np.empty(0, dtype_of(column.type))
    return np.concatenate([empty, *(np.from_dlpack(chunk) for chunk in chunks if len(chunk))])


def optional_column(table: pa.Table, name: str) -> NDArray[np.float64]:
    """A column as floats, with NaN where the table has no value or no such column."""
    if name not in table.column_names:
        return np.full(len(table), np.nan)
    return np.concatenate([np.empty(0), *map(_with_nan, table[name].cast(pa.float64()).chunks)])


def _with_nan(chunk: pa.Array) -> NDArray[np.float64]:
    if len(chunk) == 0:
        return np.empty(0)
    rows, (validity, data) = slice(chunk.offset, chunk.offset + len(chunk)), chunk.buffers()
    values = np.frombuffer(data, np.float64, rows.stop)[rows]
    if not chunk.null_count:
        return values
    is_valid = np.unpackbits(np.frombuffer(validity, "u1"), bitorder="little")[rows]
    return np.where(is_valid, values, np.nan)
