"""OpenMS's featureXML, in which times are seconds."""

from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray, expand_ranges
from isoflow.core.columns import in_batches, to_arrow, to_numpy
from isoflow.core.files import whole_file
from isoflow.core.threads import Workers
from isoflow.export.decimals import as_text
from isoflow.spectra.features import MOBILITY_COLUMNS
from isoflow.tabular.text_columns import concatenated, joined_by_row, text_scalar

BATCH_ROWS = 2000
HULL_HALF_WIDTH = 5e-6  # of the m/z; a hull needs an area to be drawn
PARAM_START = '<UserParam type="float" name="{}" value="'
USER_PARAMS = {"score": "score", "faims_cv": "FAIMS_CV"} | {n: n for n in MOBILITY_COLUMNS}


def write_featurexml(features: pa.Table, path: Path, threads: int = 1) -> None:
    # Only numbers are written, so nothing needs escaping.
    with whole_file(path) as draft, draft.open("wb") as stream, Workers(threads) as workers:
        stream.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<featureMap version="1.9">\n')
        stream.write(b'<featureList count="%d">\n' % len(features))
        stream.writelines(workers.stream(_features, in_batches(features, BATCH_ROWS)))
        stream.write(b"</featureList>\n</featureMap>\n")


def _features(rows: pa.RecordBatch) -> pa.Buffer:
    params = [
        joined_by_row(PARAM_START.format(theirs), as_text(rows[ours]), '"/>', missing=None)
        for ours, theirs in USER_PARAMS.items()
        if ours in rows.column_names
    ]
    elements = joined_by_row(
        *('<feature id="f_', rows["feature_id"], '">'),
        *('<position dim="0">', _text(60 * to_numpy(rows["rt_apex"]), 3), "</position>"),
        *('<position dim="1">', as_text(rows["mz"]), "</position>"),
        *("<intensity>", as_text(rows["intensity"]), "</intensity>"),
        '<quality dim="0">0</quality><quality dim="1">0</quality>',
        *("<overallquality>", as_text(rows["probability"]), "</overallquality>"),
        *("<charge>", rows["charge"], "</charge>"),
        _hulls(rows),
        *params,
        "</feature>\n",
    )
    return concatenated(elements)


def _hulls(rows: pa.RecordBatch) -> pa.Array:
    mz, start, end = (to_numpy(rows[f"isotope_{n}"].values) for n in ("mz", "rt_start", "rt_end"))
    low, high = (_text(mz * (1 + side * HULL_HALF_WIDTH), 6) for side in (-1, 1))
    left, right, offsets = _text(60 * start, 3), _text(60 * end, 3), rows["isotope_mz"].offsets
    corners = ((left, low), (right, low), (right, high), (left, high))
    points = [part for x, y in corners for part in ('"/><pt x="', x, '" y="', y)][1:]
    first = to_numpy(offsets)
    _, number = expand_ranges(0 * first[1:], first[1:] - first[:-1])
    start_tags = '<convexhull nr="', to_arrow(number), '"><pt x="'
    hulls = joined_by_row(*start_tags, *points, '"/></convexhull>')
    return pc.binary_join(pa.ListArray.from_arrays(offsets, hulls), text_scalar(""))


def _text(values: FloatArray, decimals: int) -> pa.Array:
    return as_text(to_arrow(values.round(decimals)))
