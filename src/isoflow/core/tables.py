"""Versioned tables with typed metadata, through which steps hand their results on.

Each format is defined in the package that owns it. Retention times are always in minutes.
"""

import json
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Self, TypeVar, cast

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq

from isoflow.core.columns import columns_of, packed, scalar_of, unpacked
from isoflow.core.errors import FileError
from isoflow.core.files import open_input, whole_file

STAMP_KEY = b"isoflow"
MAKE_AGAIN = "Run the step that makes it again"
# The types that most columns have. A large list may hold more than two billion values in all.
TEXT, FLAG = pa.string(), pa.bool_()
INT8, INT32, INT64 = pa.int8(), pa.int32(), pa.int64()
FLOAT32, FLOAT64 = pa.float32(), pa.float64()

Metadata = TypeVar("Metadata")
Column = tuple[pa.DataType, str]  # its type, and its meaning with any unit
Stored = dict[str, Any]  # metadata as JSON


@dataclass(frozen=True)
class NoMetadata:
    """The metadata of a table whose columns say everything."""


@dataclass(frozen=True)
class TableFormat(Generic[Metadata]):
    """A named, versioned schema. Its Parquet files say which format and version they hold."""

    name: str
    metadata_type: type[Metadata]  # a dataclass, of what holds for the whole table
    columns: Mapping[str, Column]
    version: int = 1
    defaults: Mapping[str, Any] = field(default_factory=dict)  # for columns added after version 1
    migrate: Callable[[Stored], Stored] = dict  # updates the metadata of earlier versions
    packed_lists: tuple[str, ...] = ()  # columns of large lists, which files hold as bytes

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema({name: kind for name, (kind, _) in self.columns.items()})

    def extended(self, **added: tuple[pa.DataType, str, Any]) -> Self:
        """The next version. Each new column also has the value that older files imply."""
        columns = {**self.columns, **{name: column[:2] for name, column in added.items()}}
        defaults = {**self.defaults, **{name: column[2] for name, column in added.items()}}
        return replace(self, version=self.version + 1, columns=columns, defaults=defaults)

    def with_packed(self, *names: str) -> Self:
        """The next version, whose files hold these lists of numbers as bytes."""
        return replace(self, version=self.version + 1, packed_lists=names)

    def to_stored(self, table: pa.Table) -> pa.Table:
        """The table as a file holds it."""
        for name in self.packed_lists:
            column = pa.chunked_array(list(map(packed, table[name].chunks)), pa.large_binary())
            table = table.set_column(table.column_names.index(name), name, column)
        return table

    def from_stored(self, table: pa.Table) -> pa.Table:
        """The inverse of `to_stored`. A file of an earlier version needs none."""
        for place, (name, column) in enumerate(columns_of(table).items()):
            if name in self.packed_lists and column.type == pa.large_binary():
                kind = self.columns[name][0]
                lists = pa.chunked_array([unpacked(c, kind) for c in column.chunks if len(c)], kind)
                table = table.set_column(place, name, lists)
        return table

    def build(self, columns: Mapping[str, Any] | Any, metadata: Metadata | None = None) -> pa.Table:
        """A table from a mapping or a data frame, which may lack the columns that have defaults."""
        arrays: list[pa.Array] = []
        for name, (kind, _) in self.columns.items():
            if name in self.defaults and name not in columns:
                arrays.append(pa.repeat(scalar_of(self.defaults[name], kind), len(arrays[0])))
            elif isinstance(column := columns[name], pa.Array | pa.ChunkedArray):
                arrays.append(column)
            else:
                arrays.append(pa.array(column if len(column) else [], kind, from_pandas=True))
        return self.with_metadata(pa.Table.from_arrays(arrays, schema=self.schema), metadata)

    def read(self, path: Path, without: Container[str] = ()) -> pa.Table:
        """Read a table, leaving out the columns `without` unless the file is an older version."""
        with open_input(path) as stream, naming_damage(path):
            # A thread of Arrow's that still holds a Python stream at exit aborts the process.
            file = pq.ParquetFile(stream, page_checksum_verification=True, pre_buffer=False)
            version, metadata = self.checked_stamp(path, file.metadata.metadata)
            is_old = version < self.version
            names = [name for name in file.schema_arrow.names if is_old or name not in without]
            table = self.from_stored(file.read(names, use_threads=False))
        return self.with_metadata(self.build(columns_of(table)) if is_old else table, metadata)

    def read_if_present(self, path: Path) -> pa.Table:
        """Read a table, or give an empty one if there is no such file."""
        return self.read(path) if path.exists() else self.empty()

    def empty(self) -> pa.Table:
        """A table without rows, for which Arrow's own `empty_table` would import pandas."""
        return pa.Table.from_arrays([pa.nulls(0, f.type) for f in self.schema], schema=self.schema)

    def metadata(self, table: pa.Table) -> Metadata:
        """The metadata of a table of this format. One that was given none has the defaults."""
        stored = _stamp_in(table.schema.metadata).get("notes", {})
        return msgspec.convert(stored, self.metadata_type)

    def with_metadata(self, table: pa.Table, metadata: Metadata | None) -> pa.Table:
        return table.replace_schema_metadata(self.stamp(metadata))

    def updated(self, table: pa.Table, **changes: Any) -> pa.Table:
        """The table with these fields of its metadata changed."""
        return self.with_metadata(table, replace(cast(Any, self.metadata(table)), **changes))

    def stamp(self, metadata: Metadata | None) -> dict[bytes, str]:
        """What a file says of itself. Released files have their metadata under "notes"."""
        stored = msgspec.to_builtins(metadata or {}, enc_hook=lambda numbers: numbers.tolist())
        stamp = {"format": self.name, "version": self.version, "notes": stored}
        return {STAMP_KEY: json.dumps(stamp)}

    def checked_stamp(self, path: Path, keys: Mapping[bytes, bytes] | None) -> tuple[int, Metadata]:
        """The version and the metadata of a file, which must be of this format."""
        stamp = _stamp_in(keys)
        if stamp.get("format") != self.name:
            raise FileError(path, f"it is not an isoflow {self.name} table", "Check the path")
        if (version := stamp["version"]) > self.version:
            cause = f"it has format version {version}, newer than {self.version}"
            raise FileError(path, cause, "Upgrade isoflow")
        stored = stamp.get("notes", {})
        stored = self.migrate(stored) if version < self.version else stored
        try:
            return version, msgspec.convert(stored, self.metadata_type)
        except msgspec.ValidationError as error:
            raise FileError(path, f"its metadata is damaged ({error})", MAKE_AGAIN) from None


def table_format(
    name: str, metadata: type[Metadata], /, **columns: Column
) -> TableFormat[Metadata]:
    """Version 1 of a format, with its columns in their order."""
    return TableFormat(name, metadata, columns)


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise FileError(path, f"it is not a whole Parquet file ({error})", MAKE_AGAIN) from None


def write_parquet(table: pa.Table, path: Path) -> None:
    """Write a table with its stamp, whole or not at all."""
    with whole_file(path) as draft, draft.open("wb") as stream:
        pq.write_table(table, stream, use_dictionary=False, write_page_checksum=True)


def _stamp_in(keys: Mapping[bytes, bytes] | None) -> dict[str, Any]:
    return dict(json.loads((keys or {}).get(STAMP_KEY, "{}")))
