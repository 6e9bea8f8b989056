"""Tables too large for memory, written and read in Parquet's row groups."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from isoflow.core.arrays import FloatArray
from isoflow.core.files import read_head, whole_file
from isoflow.core.tables import STAMP_KEY, TableFormat, naming_damage


class PartWriter:
    def __init__(self, writer: pq.ParquetWriter) -> None:
        self._writer = writer
        self.notes: dict[str, Any] = {}  # stored at the end, so that they may depend on all parts

    def write(self, part: pa.Table, rows_per_group: int | None = None) -> None:
        """As one group, even if empty, unless `rows_per_group` says otherwise."""
        self._writer.write_table(part, rows_per_group or max(len(part), 1))


@contextmanager
def writing_parts(
    kind: TableFormat,
    path: Path,
    schema: pa.Schema | None = None,
    ranges_of: str | None = None,
    compression: str = "none",
) -> Iterator[PartWriter]:
    """`schema` may add optional columns, and parts are looked up by the column `ranges_of`."""
    options = {"use_dictionary": False, "compression": compression, "write_page_checksum": True}
    ranged = [ranges_of] if ranges_of else False
    with (
        whole_file(path) as draft,
        pa.OSFile(os.fsencode(draft), "wb") as stream,
        pq.ParquetWriter(
            stream, schema or kind.schema, write_statistics=ranged, **options
        ) as writer,
    ):
        parts = PartWriter(writer)
        yield parts
        writer.add_key_value_metadata({STAMP_KEY: json.dumps(kind.stamp(parts.notes))})


class PartReader:
    """Any number of threads may read at once."""

    def __init__(self, kind: TableFormat, path: Path) -> None:
        read_head(path)
        self.path = path
        with naming_damage(path), pa.OSFile(os.fsencode(path)) as stream:
            self._metadata = pq.ParquetFile(stream).metadata
        self.notes: dict[str, Any] = kind.checked_stamp(path, self._metadata.metadata)["notes"]
        self._stamp = {STAMP_KEY: self._metadata.metadata[STAMP_KEY]}

    def __len__(self) -> int:
        return int(self._metadata.num_row_groups)

    def __iter__(self) -> Iterator[pa.Table]:
        return (self.read([group]) for group in range(len(self)))

    def read(self, groups: Sequence[int], columns: Sequence[str] | None = None) -> pa.Table:
        options = {"metadata": self._metadata, "page_checksum_verification": True}
        with naming_damage(self.path), pa.OSFile(os.fsencode(self.path)) as stream:
            file = pq.ParquetFile(stream, pre_buffer=False, **options)
            table = file.read_row_groups(groups, columns, use_threads=False)
        return table.replace_schema_metadata(self._stamp)

    def ranges(self, column: str) -> FloatArray:
        """The lowest and the highest value in each group."""
        place = self._metadata.schema.names.index(column)
        found = (self._metadata.row_group(n).column(place).statistics for n in range(len(self)))
        return np.array([(own.min_raw, own.max_raw) for own in found]).reshape(-1, 2)
