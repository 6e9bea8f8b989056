"""Feature tables on disk."""

from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from isoflow.core.columns import in_batches
from isoflow.core.errors import FileError
from isoflow.core.files import open_input, whole_file
from isoflow.core.tables import write_parquet
from isoflow.core.threads import Workers
from isoflow.export.decimals import as_text
from isoflow.export.featurexml import write_featurexml
from isoflow.spectra.features import FEATURES, OPTIONAL_COLUMNS
from isoflow.tabular.text_columns import concatenated, joined_by_row, text_scalar

LIST_SEPARATOR = ";"
TSV_BATCH_ROWS = 8000


def write_features(features: pa.Table, path: str | PathLike[str]) -> None:
    """Write a feature table as .tsv, .parquet or .featureXML, whole or not at all."""
    feature_writer(Path(path))(features, Path(path))


def read_features(path: str | PathLike[str]) -> pa.Table:
    """Read a feature table that isoflow wrote as .parquet or .tsv."""
    path = Path(path)
    return _read_tsv(path) if ".tsv" in map(str.lower, path.suffixes[-2:]) else FEATURES.read(path)


def feature_writer(path: Path, threads: int = 4) -> Callable[[pa.Table, Path], None]:
    """The writer that the suffix of `path` asks for."""
    tsv, xml = (partial(write, threads=threads) for write in (_write_tsv, write_featurexml))
    writers: dict[str, Callable[[pa.Table, Path], None]]
    writers = {".tsv": tsv, ".parquet": write_parquet, ".featurexml": xml}
    if path.suffix.lower() not in writers:
        remedy = "End its name in .tsv, .parquet or .featureXML"
        raise FileError(path, "its suffix names no format for features", remedy)
    return writers[path.suffix.lower()]


def _write_tsv(features: pa.Table, path: Path, threads: int) -> None:
    with whole_file(path) as draft, draft.open("wb") as stream, Workers(threads) as workers:
        stream.write("\t".join(features.column_names).encode() + b"\n")
        stream.writelines(workers.stream(_tsv_rows, in_batches(features, TSV_BATCH_ROWS)))


def _tsv_rows(batch: pa.RecordBatch) -> pa.Buffer:
    cells = []
    for column in batch.columns:
        if pa.types.is_list(column.type):
            lists = type(column).from_arrays(column.offsets, as_text(column.values))
            cells.append(pc.binary_join(lists, text_scalar(LIST_SEPARATOR)))
        else:
            cells.append(as_text(column))
    return concatenated(joined_by_row(*cells[:-1], joined_by_row(cells[-1], "\n"), separator="\t"))


def _read_tsv(path: Path) -> pa.Table:
    lists = [field.name for field in FEATURES.schema if pa.types.is_list(field.type)]
    types = {f.name: pa.string() if f.name in lists else f.type for f in FEATURES.schema}
    with open_input(path) as stream:
        text = stream.read()
    header = text[: text.find(b"\n")].split()
    optional = [name for name in OPTIONAL_COLUMNS if name.encode() in header]
    types |= dict.fromkeys(optional, pa.float64())
    try:
        if not text.endswith(b"\n"):
            raise ValueError("it is cut off, or was saved in another encoding or line ending")
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            parse_options=pyarrow.csv.ParseOptions(delimiter="\t"),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=[""]
            ),
        )
        if any(table[name].null_count for name in FEATURES.schema.names):
            raise ValueError("it has empty cells")
        numbers = (table[name] for name, kind in types.items() if kind == pa.float64())
        if any(pc.any(pc.invert(pc.is_finite(column))).as_py() for column in numbers):
            raise ValueError("it has cells that are not numbers")
        split = {name: pc.split_pattern(table[name], LIST_SEPARATOR) for name in lists}
        features = FEATURES.build({name: table[name] for name in types} | split)
        for name in optional:
            features = features.append_column(name, table[name])
        return features
    except (pa.ArrowException, ValueError) as error:
        cause = f"it is not a feature table as isoflow wrote it ({error})"
        raise FileError(path, cause, "Give the original .tsv or .parquet file") from None
