"""A run's MS/MS spectra as MGF, and each PSM's place in that file.

PRIDE's results may not refer to vendor files. One kind of peak list serves runs of every format.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.core.columns import columns_of
from isoflow.core.table_parts import PartReader
from isoflow.core.tables import NoMetadata, TableFormat
from isoflow.design.study import Run
from isoflow.spectra.formats.mgf import write_mgf_in_parts
from isoflow.spectra.msms import FRAGMENT_COLUMNS, MSMS

INDEX = "peak_list_index"  # from 0
SAME_TIME = 1e-4  # minutes

# A row for each spectrum of the peak list, in its order.
LISTED_SPECTRA = TableFormat(
    "listed spectra", NoMetadata, {name: MSMS.columns[name] for name in ("native_id", "rt_min")}
)


def peak_list_name(run: Run) -> str:
    return f"{run.name}.mgf"


def write_peak_list(msms: Path, path: Path) -> pa.Table:
    """Write a stored MSMS table as MGF, unless it is empty. Gives its LISTED_SPECTRA."""
    spectra = MSMS.read(msms, without=FRAGMENT_COLUMNS)
    if len(spectra):
        write_mgf_in_parts(PartReader(MSMS, msms), path)
    return LISTED_SPECTRA.build(columns_of(spectra))


def in_peak_list(matches: pa.Table, listed: pa.Table) -> pa.Table:
    """Those MATCHES whose spectrum is `listed`, with its INDEX.

    The time must agree too. An imported PSM whose spectrum was not found keeps its engine's id,
    which may be that of another spectrum.
    """
    psms = matches.select(["native_id", "rt_min"]).to_pandas().reset_index(names="row")
    pairs = psms.merge(listed.to_pandas().reset_index(names=INDEX), on="native_id")
    pairs = pairs[abs(pairs["rt_min_x"] - pairs["rt_min_y"]) < SAME_TIME].drop_duplicates("row")
    rows, indices = (pa.array(pairs[name].to_numpy(np.int64)) for name in ("row", INDEX))
    return matches.take(rows).append_column(INDEX, indices)
