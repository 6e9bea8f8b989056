"""A run's MS/MS spectra as a table."""

import pyarrow as pa

from isoflow.core.columns import column_of
from isoflow.core.tables import MSMS
from isoflow.spectra.spectrum import Spectrum


def build_msms(spectra: list[Spectrum]) -> pa.Table:
    """The MS/MS table: a row for each of the spectra of level 2."""
    scans = [spectrum for spectrum in spectra if spectrum.level == 2]
    columns = {}
    for field in MSMS.schema:
        values = [getattr(scan, {"rt_min": "rt"}.get(field.name, field.name)) for scan in scans]
        columns[field.name] = column_of(values, field.type)
    return MSMS.build(columns)
