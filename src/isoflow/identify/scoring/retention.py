"""How far a peptide elutes from where it should, as the run's own confident peptides show it."""

import numpy as np
from pyteomics.achrom import RCs_krokhin_100A_fa
from scipy.interpolate import BSpline

from isoflow.core.arrays import BoolArray, FloatArray, robust_sigma
from isoflow.peptides.masses import LETTERS
from isoflow.peptides.residues import OTHER, Residues

FOLDS = 5
MIN_PEPTIDES = 30
PEPTIDES_PER_KNOT = 60
MAX_KNOTS = 12
RIDGE = 3.0
HYDROPHOBICITY = np.array([*(RCs_krokhin_100A_fa["aa"][letter] for letter in LETTERS), 0.0])
HELIX_TURN = 4  # residues up to this far apart may face the column together
MODIFIED_SITES = ("M", "STY", "NQ", "K")


def retention_deviations(residues: Residues, rt: FloatArray, is_known: BoolArray) -> FloatArray:
    """Each peptide's deviation, in sigmas of the known peptides, or 0 if those are too few.

    Hydrophobicity is predicted from time, not the reverse, which also works in a run so short
    that its times hardly differ. The residues' coefficients start from published ones (Krokhin et
    al., 2006), and move so that peptides which elute together agree better than any peptides do.
    No peptide is judged by a model that saw it.
    """
    deviations, fold = np.zeros(len(rt)), residues.folds(FOLDS)
    if is_known.sum() < MIN_PEPTIDES:
        return deviations
    predictors, start = _predictors(residues)
    curve = _spline_basis(rt, rt[is_known])
    overall, ridge = np.cov(predictors.T), RIDGE * np.eye(len(start))
    for held_out in (fold == number for number in range(FOLDS)):
        seen = is_known & ~held_out
        rest = predictors - curve @ np.linalg.lstsq(curve[seen], predictors[seen], rcond=1e-2)[0]
        scatter = rest[seen].T @ rest[seen]
        errors = rest @ np.linalg.solve(scatter + ridge, (seen.sum() * overall + ridge) @ start)
        deviations[held_out] = errors[held_out] / (robust_sigma(errors[seen]) or np.inf)
    return deviations


def _predictors(residues: Residues) -> tuple[FloatArray, FloatArray]:
    """What adds up to a peptide's hydrophobicity, and the coefficients to start from."""
    lengths, owners = residues.lengths, residues.owners
    scale = HYDROPHOBICITY[residues.letters] / HYDROPHOBICITY.std()
    starts, stops = residues.offsets[:-1], residues.offsets[1:]
    others = [scale[starts], scale[starts + 1], scale[stops - 2], np.log(lengths)]
    others += list(np.eye(OTHER + 1)[:, residues.letters[starts]])
    for gap in range(1, HELIX_TURN + 1):
        others.append(residues.sum(scale * np.roll(scale, gap) * (owners == np.roll(owners, gap))))
    for sites in MODIFIED_SITES:
        others.append(residues.sum((residues.shifts != 0) & residues.are(sites)))
    damping = (lengths.clip(min=10) / 10) ** -0.35  # long peptides bury some of their residues
    predictors = np.column_stack([residues.composition(), *others]) * damping[:, None]
    return predictors, np.r_[HYDROPHOBICITY, np.zeros(len(others))]


def _spline_basis(rt: FloatArray, known: FloatArray) -> FloatArray:
    count = int(np.clip(len(known) // PEPTIDES_PER_KNOT, 2, MAX_KNOTS))
    quantiles = np.quantile(known, np.linspace(0, 1, count))
    knots = np.unique([*quantiles[:-1], quantiles[-1] + 1e-6])
    padded = np.r_[knots[0], knots, knots[-1]]
    return np.asarray(BSpline.design_matrix(rt.clip(knots[0], knots[-1]), padded, 1).toarray())
