"""How much of each fraction was injected, relative to the others of its measurement.

A fraction cannot be normalised by itself, since its content depends on where it was cut. As in
MaxLFQ's delayed normalisation (Cox et al., 2014), the factors are those under which the sums over
fractions differ least between measurements. Here the fit is robust.
"""

import numpy as np
from scipy import sparse

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, robust_sigma

FEATURES_PER_RUN = 1000  # the strongest
ROUNDS = 20
MIN_SCATTER = 0.05  # of ln(abundance)
RIDGE = 0.5  # in features; it holds what the data leave open


def fraction_balance(by_run: FloatArray, measurement: IntArray, has_say: BoolArray) -> FloatArray:
    """What to divide each run by. It is 1 in the geometric mean over each `measurement`."""
    sizes = np.bincount(measurement)
    if sizes.max(initial=1) == 1 or len(np.unique(measurement[has_say])) < 2:
        return np.ones(len(measurement), np.float32)
    strong = [np.argsort(-by_run[:, run])[:FEATURES_PER_RUN] for run in np.flatnonzero(has_say)]
    rows = np.unique(np.concatenate(strong))
    row, run = np.nonzero(~np.isnan(by_run[rows]) & has_say)
    values = by_run[rows[row], run].astype(float)
    cells, cell = np.unique(row * len(sizes) + measurement[run], return_inverse=True)
    feature = cells // len(sizes)

    def centred(logs: FloatArray) -> FloatArray:
        return logs - (np.bincount(measurement, logs) / sizes)[measurement]

    within = np.eye(len(measurement)) - (measurement[:, None] == measurement) / sizes[measurement]
    logs, weight = np.zeros(len(measurement)), np.ones(len(cells))
    is_shared = np.bincount(feature)[feature] > 1
    for _ in range(ROUNDS):
        scaled = values / np.exp(logs[run])
        totals = np.bincount(cell, scaled)
        shares = sparse.csr_array((scaled / totals[cell], (cell, run)), (len(cells), len(logs)))
        mass = np.bincount(feature, weight).clip(min=1e-12)
        residuals = np.log(totals) - (np.bincount(feature, weight * np.log(totals)) / mass)[feature]
        # A Gauss-Newton step, with each feature's own level eliminated.
        weighted = sparse.diags_array(weight) @ shares
        by_feature = sparse.csr_array((mass[feature] ** -0.5, (feature, np.arange(len(cells)))))
        levels = by_feature @ weighted
        normal = (shares.T @ weighted - levels.T @ levels).toarray() + RIDGE * within
        slope = weighted.T @ residuals - RIDGE * centred(logs)
        logs += np.linalg.solve(normal + 1e-6 * np.eye(len(logs)), slope).clip(-1, 1)
        scatter = max(robust_sigma(residuals[is_shared]), MIN_SCATTER)
        weight = 1 / (1 + (residuals / (2 * scatter)) ** 2)
    return np.asarray(np.exp(centred(logs)), np.float32)
