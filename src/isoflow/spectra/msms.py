"""A run's MS/MS spectra as a table."""

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import offsets_of
from isoflow.core.tables import FRAGMENT_COLUMNS, MSMS, column_of, dtype_of, to_arrow
from isoflow.spectra.spectrum import Spectrum


def build_msms(spectra: list[Spectrum]) -> pa.Table:
    """The MS/MS table: a row for each of the spectra of level 2."""
    scans = [spectrum for spectrum in spectra if spectrum.level == 2]
    offsets, columns = to_arrow(offsets_of([scan.n_peaks for scan in scans])), {}
    for field in MSMS.schema:
        values = [getattr(scan, {"rt_min": "rt"}.get(field.name, field.name)) for scan in scans]
        if field.name in FRAGMENT_COLUMNS:
            flat = np.concatenate([[], *values], dtype=dtype_of(field.type.value_type))
            columns[field.name] = pa.LargeListArray.from_arrays(offsets, to_arrow(flat))
        else:
            columns[field.name] = column_of(values, field.type)
    return MSMS.build(columns)
