"""The formats of consensus features. A list has a value for each run of the metadata."""

from dataclasses import dataclass

import pyarrow as pa

from isoflow.core.tables import FLAG, FLOAT32, FLOAT64, INT8, INT32, INT64, TEXT, table_format


@dataclass(frozen=True)
class ConsensusMetadata:
    runs: list[str]  # their names, in the order of the sheet


CONSENSUS_FEATURES = table_format(
    "ion",
    ConsensusMetadata,
    ion_id=(INT64, "the number that names this consensus feature in all tables, from 1"),
    peptide=(TEXT, "its peptide in ProForma, or nothing if it is unidentified"),
    proteins=(TEXT, "the peptide's proteins"),
    mz=(FLOAT64, "its monoisotopic m/z"),
    charge=(INT32, "its charge"),
    faims_cv=(FLOAT64, "its FAIMS voltage, in volts"),
    inv_k0=(FLOAT64, "its 1/K0, in V·s/cm²"),
    rt_apex=(FLOAT64, "the time of its apex in the reference run, in minutes"),
    rt_start=(FLOAT64, "the time at which it starts in the reference run, in minutes"),
    rt_end=(FLOAT64, "the time at which it ends in the reference run, in minutes"),
    reference=(TEXT, "the name of the reference run"),
    amount=(pa.large_list(FLOAT32), "its abundance in each run, or NaN"),
    feature_id=(pa.large_list(INT32), "its feature in each run, or 0"),
    transfer_q=(pa.large_list(FLOAT32), "the q-value of each match or extraction, or NaN"),
).extended(
    alternatives=(TEXT, "other peptides that PSMs gave its feature, with less evidence", ""),
    is_contaminant=(FLAG, "whether its peptide is a contaminant's", False),
)
# The same before extraction and normalisation, and with the decoy peptides.
LINKS = table_format(
    "link",
    ConsensusMetadata,
    **CONSENSUS_FEATURES.columns,
    is_decoy=(FLAG, "whether its peptide is a decoy"),
    donor_q=(FLOAT64, "the q-value of the identification that other runs are matched to"),
    donor_pep=(FLOAT64, "the chance that this is wrong, where no decoys stand for that"),
)
CONSENSUS_FEATURES = CONSENSUS_FEATURES.extended(
    is_covered=(pa.large_list(INT8), "0 for a run that did not measure it; null if all did", None)
).extended(
    is_clipped=(pa.large_list(INT8), "1 for a run that saturated the detector; null if none", None)
)
