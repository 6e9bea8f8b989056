"""Slopes of peptides over a dilution series."""

import numpy as np
import pyarrow as pa

from isoflow.arrays import FloatArray
from isoflow.quantify.amounts import amounts_by_sample
from isoflow.quantify.groups import PeptideGroups
from isoflow.samplesheet import Study
from isoflow.tables import SLOPES


def fit_slopes(amounts: pa.Table, study: Study, groups: PeptideGroups) -> pa.Table:
    """Fit ln(amount) against the samples' order, and against ln(concentration).

    A blank has no logarithm, so it counts in the first fit only.
    """
    wide = amounts_by_sample(amounts, study)
    log_amounts = np.log(wide.to_numpy(float))
    log_concentrations = np.log([value or np.nan for value in study.concentrations.values()])
    proteins = dict(
        zip(amounts["peptide"].to_pylist(), amounts["proteins"].to_pylist(), strict=True)
    )
    return SLOPES.build(
        {
            "peptide": list(wide.index),
            "group": [groups.group_of(peptide, proteins[peptide]) for peptide in wide.index],
            "n_samples": np.isfinite(log_amounts).sum(axis=1),
            "slope_index": least_squares_slopes(np.arange(wide.shape[1], dtype=float), log_amounts),
            "slope_log": least_squares_slopes(log_concentrations, log_amounts),
        }
    )


def least_squares_slopes(x: FloatArray, rows: FloatArray) -> FloatArray:
    """The slope of each row against `x`, skipping NaN. NaN without two distinct values of x."""
    is_used = np.isfinite(rows) & np.isfinite(x)
    xs, ys = np.where(is_used, x, 0), np.where(is_used, rows, 0)
    centre = xs.sum(axis=1, keepdims=True) / np.maximum(is_used.sum(axis=1, keepdims=True), 1)
    deviation = (xs - centre) * is_used
    spread = (deviation**2).sum(axis=1)
    slopes = (deviation * ys).sum(axis=1) / np.where(spread > 1e-18, spread, np.nan)
    return np.asarray(slopes.round(5) + 0.0)  # adding zero turns -0.0 into 0.0
