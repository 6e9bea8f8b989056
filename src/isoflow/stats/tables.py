"""The formats of slopes and of tests."""

from collections.abc import Sequence
from dataclasses import dataclass

from isoflow.core.tables import FLAG, FLOAT64, INT32, TEXT, table_format


@dataclass(frozen=True)
class SlopeMetadata:
    kind: str  # peptide or protein


@dataclass(frozen=True)
class ModelMetadata:
    """The linear model of the tests."""

    conditions: Sequence[str] = ()
    is_by_run: bool = False  # whether the units are runs, for want of several samples
    blocks: Sequence[str] = ()  # its terms beside the condition


SLOPES = table_format(
    "slope",
    SlopeMetadata,
    name=(TEXT, "the peptide or protein group"),
    group=(TEXT, "its group in the table of --peptide_groups"),
    n_samples=(INT32, "the number of samples in which it has a value"),
    slope_index=(FLOAT64, "the slope of ln(abundance) against the sample's position in the sheet"),
    slope_log=(FLOAT64, "the slope of ln(abundance) against ln(concentration)"),
    standard_error=(FLOAT64, "the standard error of slope_log"),
    r_squared=(FLOAT64, "the share of the variance that this line explains"),
    intercept=(FLOAT64, "the line's ln(abundance) at a concentration of 1"),
    n_used=(INT32, "the number of samples on which the line rests"),
    linear_from=(FLOAT64, "the lowest concentration among them"),
    linear_to=(FLOAT64, "the highest concentration among them"),
    left_out=(TEXT, "the samples that are outliers, or near the level of the blank"),
    blank=(FLOAT64, "its median abundance in the blanks"),
).extended(
    lod=(FLOAT64, "the limit of detection, as a concentration", None),
    loq=(FLOAT64, "the limit of quantification, as a concentration", None),
)
TESTS = table_format(
    "test",
    ModelMetadata,
    kind=(TEXT, "peptide, protein, site or unidentified"),
    name=(TEXT, "what was tested; an unidentified feature goes by its ion_id"),
    condition=(TEXT, "the condition, which is the first side of the contrast"),
    control=(TEXT, "the side that it is compared with"),
    n_condition=(INT32, "the number of values in the condition"),
    n_control=(INT32, "the number of values in the control"),
    log2_fold_change=(FLOAT64, "log2 of the condition's abundance over the control's"),
    standard_error=(FLOAT64, "the standard error of that change, in log2"),
    only_in=(TEXT, "the side that has values, if the other has none"),
    p=(FLOAT64, "the p-value"),
    q=(FLOAT64, "the adjusted p-value: the FDR of a list of changes that is cut here"),
).extended(reason=(TEXT, "why there is no p-value", ""))
TESTS = TESTS.extended(
    is_lower_bound=(
        FLAG,
        "whether one side has no values, so that the change may be larger",
        False,
    ),
    drift=(FLOAT64, "the part of the standard error that is due to drift, in log2", None),
).extended(
    adjusted_log2_fold_change=(FLOAT64, "a site's change without that of its protein", None),
    adjusted_q=(FLOAT64, "the q-value of the adjusted change", None),
)
