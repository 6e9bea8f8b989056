"""Tables too large for memory, written and read in Parquet's row groups."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Generic

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from isoflow.core.arrays import FloatArray
from isoflow.core.files import read_head, whole_file
from isoflow.core.tables import STAMP_KEY, Metadata, TableFormat, naming_damage


class PartWriter(Generic[Metadata]):
    """Appends parts to the table that `writing_parts` has opened."""

    def __init__(self, kind: TableFormat[Metadata], writer: pq.ParquetWriter) -> None:
        self._kind, self._writer = kind, writer
        self.metadata: Metadata | None = None  # stored at the end, so it may depend on all parts

    def write(self, part: pa.Table, rows_per_group: int | None = None) -> None:
        """Write one row group, even if empty, or else groups of `rows_per_group` rows."""
        self._writer.write_table(self._kind.to_stored(part), rows_per_group or max(len(part), 1))


@contextmanager
def writing_parts(
    kind: TableFormat[Metadata],
    path: Path,
    schema: pa.Schema | None = None,
    ranges_of: str | None = None,
    compression: str = "none",
) -> Iterator[PartWriter[Metadata]]:
    """Write a table in parts, whole or not at all.

    `schema` may add optional columns. Each part records its range of the column `ranges_of`.
    """
    options = {"use_dictionary": False, "compression": compression, "write_page_checksum": True}
    ranged = [ranges_of] if ranges_of else False
    schema = schema or kind.to_stored(kind.empty()).schema
    with (
        whole_file(path) as draft,
        pa.OSFile(os.fsencode(draft), "wb") as stream,
        pq.ParquetWriter(stream, schema, write_statistics=ranged, **options) as writer,
    ):
        parts = PartWriter(kind, writer)
        yield parts
        writer.add_key_value_metadata(kind.stamp(parts.metadata))


class PartReader(Generic[Metadata]):
    """Reads a table by its row groups. Any number of threads may read at once."""

    def __init__(self, kind: TableFormat[Metadata], path: Path) -> None:
        read_head(path)
        self._kind, self.path = kind, path
        with naming_damage(path), pa.OSFile(os.fsencode(path)) as stream:
            self._footer = pq.ParquetFile(stream).metadata
        _, self.metadata = kind.checked_stamp(path, self._footer.metadata)
        self._stamp = {STAMP_KEY: self._footer.metadata[STAMP_KEY]}

    def __len__(self) -> int:
        return int(self._footer.num_row_groups)

    def __iter__(self) -> Iterator[pa.Table]:
        return (self.read([group]) for group in range(len(self)))

    def read(self, groups: Sequence[int], columns: Sequence[str] | None = None) -> pa.Table:
        options = {"metadata": self._footer, "page_checksum_verification": True}
        with naming_damage(self.path), pa.OSFile(os.fsencode(self.path)) as stream:
            file = pq.ParquetFile(stream, pre_buffer=False, **options)
            table = file.read_row_groups(groups, columns, use_threads=False)
        return self._kind.from_stored(table).replace_schema_metadata(self._stamp)

    def ranges(self, column: str) -> FloatArray:
        """The lowest and the highest value in each group."""
        place = self._footer.schema.names.index(column)
        found = (self._footer.row_group(n).column(place).statistics for n in range(len(self)))
        return np.array([(group.min_raw, group.max_raw) for group in found]).reshape(-1, 2)
