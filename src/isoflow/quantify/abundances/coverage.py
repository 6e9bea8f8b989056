"""Which consensus features each run's method could have measured."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import special

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.peptides.isotopes import AVERAGINE_ISOTOPES, averagine_shares
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.quantify.fitting.curves import Curve
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.spectra.acquisition import same_voltage

MIN_SHARE = 0.9  # of what the best run with a value covers of the feature's signal
SIGMAS_PER_PEAK = 6


def are_covered(
    consensus: ConsensusFeatures, alignments: pa.Table, regions: Sequence[pa.Table | None]
) -> BoolArray:
    """Whether each run covers each feature about as well as the best run with a value does.

    `regions` has each run's COVERAGE, if known.
    """
    shares = np.ones(consensus.abundance.shape, np.float16)
    for n, (run, coverage) in enumerate(zip(alignments.to_pylist(), regions, strict=True)):
        if coverage is not None:
            shift = Curve(np.array(run["curve_rt"]), np.array(run["curve_shift"]))
            shares[:, n] = _covered_shares(consensus.features, coverage, run["reference"], shift)
    best = np.max(shares, axis=1, where=~np.isnan(consensus.abundance), initial=0, keepdims=True)
    return np.asarray(shares >= MIN_SHARE * best)


def _covered_shares(
    features: pd.DataFrame, regions: pa.Table, reference: str, shift: Curve
) -> FloatArray:
    mz, charge, voltage = (features[name].to_numpy(float) for name in ("mz", "charge", "faims_cv"))
    start, end = (shift.undo(features[name].to_numpy(float)) for name in ("rt_start", "rt_end"))
    middle, sigma = (start + end) / 2, np.fmax((end - start) / SIGMAS_PER_PEAK, 1e-6)
    is_aligned = (features["reference"] == reference).to_numpy()  # or else its time is unknown
    shares = np.zeros(len(features))
    for region in regions.to_pandas().to_dict("records"):
        is_inside = (region["mz_low"] <= mz) & (mz <= region["mz_high"])
        rows = np.flatnonzero(is_inside & same_voltage(region["faims_cv"], voltage))
        first = special.ndtr((region["rt_start"] - middle[rows]) / sigma[rows])
        last = special.ndtr((region["rt_end"] - middle[rows]) / sigma[rows])
        of_time = np.where(is_aligned[rows], last - first, 1)
        shares[rows] += of_time * _share_of_isotopes(mz[rows], charge[rows], region["mz_high"])
    return shares.clip(max=1)


def _share_of_isotopes(mz: FloatArray, charge: FloatArray, limit: float) -> FloatArray:
    last, shares = (limit - mz) * charge / ISOTOPE_STEP, np.ones(len(mz))
    near = np.flatnonzero(last < AVERAGINE_ISOTOPES)
    is_within = np.arange(AVERAGINE_ISOTOPES) <= last[near, None]
    shares[near] = np.sum(averagine_shares((mz * charge)[near]) * is_within, axis=1)
    return shares
