"""The table of a study's runs, whose metadata says how the study was quantified."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from isoflow.core.tables import FLAG, FLOAT64, INT64, TEXT, table_format
from isoflow.design.study import Run


@dataclass(frozen=True)
class QuantificationMetadata:
    """A field is None until its step has run, and in tables from before there was that step."""

    transfer_rate: float = 0.0  # the FDR that was asked of match between runs; 0 if it is off
    mbr_bound: float | None = None  # the FDR that holds, which is higher if matches are too few
    extraction_fdr: float | None = None  # the FDR that was asked of the filled gaps
    extraction_bound: float | None = None  # the FDR that holds for them
    normalise: bool = True
    replicates: str = "median"  # how they were combined
    sheet: Sequence[Run] = ()


RUNS = table_format(
    "run",
    QuantificationMetadata,
    run=(TEXT, "the run's name"),
    sample=(TEXT, "its sample"),
    reference=(TEXT, "the run that it is aligned to"),
    alignment=(TEXT, "what the alignment started from: identifications or features"),
    anchors=(INT64, "the number of features on which the alignment rests"),
    residual_min=(FLOAT64, "the scatter of retention times that is left, in minutes"),
    residual_ppm=(FLOAT64, "the scatter of m/z that is left, in ppm"),
    residual_inv_k0=(FLOAT64, "the scatter of 1/K0 that is left, in V·s/cm²"),
    loading=(FLOAT64, "its normalisation factor, by which its abundances were divided"),
    identified=(INT64, "the number of precursors that it identified itself"),
    transferred=(INT64, "the number of precursors that were matched from other runs"),
    false_transfer_rate=(FLOAT64, "the highest q-value of those matches"),
    unidentified=(INT64, "the number of its linked features that have no peptide"),
    curve_rt=(pa.list_(FLOAT64), "times of the run, in minutes"),
    curve_shift=(pa.list_(FLOAT64), "the minutes to add at each, to reach the reference's time"),
).extended(
    extracted=(INT64, "the number of gaps that were filled from its map", 0),
    role=(TEXT, "sample, blank or qc", "sample"),
    fraction=(TEXT, "its fraction", ""),
    is_like_blank=(FLAG, "whether it holds next to nothing, though it is no blank", False),
    carry_over=(FLOAT64, "a blank's median share of the samples' strongest ions", None),
    qc_signal=(FLOAT64, "a QC run's median ratio to the first QC run", None),
    qc_deviation=(FLOAT64, "the median deviation from that ratio", None),
)
RUNS = RUNS.extended(
    acquired=(TEXT, "when it began, in UTC", None),
    run_order=(INT64, "its place in the order of measurement", None),
    not_covered=(INT64, "the number of consensus features that its method did not measure", 0),
    signal=(FLOAT64, "the summed intensity of its multiply charged features", None),
    normalisation_error=(FLOAT64, "the standard error of its condition's level, in log2", None),
    response_range=(FLOAT64, "the fold by which its response varies along the gradient", None),
    response_rt=(pa.list_(FLOAT64), "times of the reference, in minutes", None),
    response_log=(pa.list_(FLOAT64), "the natural logarithm of its response at each", None),
)
