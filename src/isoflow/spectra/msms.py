"""A run's MS/MS spectra as a table."""

import math
from dataclasses import dataclass

import pyarrow as pa

from isoflow.core.columns import column_of
from isoflow.core.tables import FLAG, FLOAT32, FLOAT64, INT32, INT64, TEXT, table_format
from isoflow.peptides.activation import Activation
from isoflow.spectra.spectrum import Spectrum

FRAGMENT_COLUMNS = ("mz", "intensity")
ACTIVATION = (
    TEXT,
    "how it was fragmented: CID/HCD, ETD or EThcD",
    Activation.COLLISION,
)


@dataclass(frozen=True)
class MsmsMetadata:
    """What the MS/MS table records of its run."""

    run: str = ""  # the name of the run's file, without its suffix
    rt_range: tuple[float, float] = (0, math.inf)  # of the whole run, in minutes
    is_diapasef: bool = False  # if so, its MS/MS frames are not in the table


MSMS = table_format(
    "MS/MS",
    MsmsMetadata,
    native_id=(TEXT, "the spectrum's id in its file"),
    position=(INT64, "its place among all spectra of the file, from 0"),
    rt_min=(FLOAT64, "its retention time, in minutes"),
    precursor_mz=(FLOAT64, "the precursor's m/z as the file states it, or 0"),
    precursor_charge=(INT32, "the precursor's charge as the file states it, or 0"),
    isolation_low=(FLOAT64, "the lowest m/z of the isolation window, or 0"),
    isolation_high=(FLOAT64, "the highest m/z of the isolation window, or 0"),
    faims_cv=(FLOAT64, "the FAIMS voltage, in volts"),
    inv_k0=(FLOAT64, "the precursor's 1/K0, in V·s/cm²"),
    is_ion_trap=(FLAG, "whether the file marks it as an ion-trap scan"),
    mz=(pa.large_list(FLOAT64), "the m/z of its centroids, rising"),
    intensity=(pa.large_list(FLOAT32), "their intensities"),
).extended(activation=ACTIVATION)


def build_msms(spectra: list[Spectrum], metadata: MsmsMetadata | None = None) -> pa.Table:
    """The MS/MS table: a row for each of the spectra of level 2."""
    scans = [spectrum for spectrum in spectra if spectrum.level == 2]
    columns = {}
    for field in MSMS.schema:
        values = [getattr(scan, {"rt_min": "rt"}.get(field.name, field.name)) for scan in scans]
        columns[field.name] = column_of(values, field.type)
    return MSMS.build(columns, metadata)
