"""What tells right hits from wrong ones. None depends on the protein or on other features."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyteomics.mass import std_aa_comp

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.core.columns import optional_column
from isoflow.identify.precursors.finder import NONE
from isoflow.identify.scoring.annotation import Annotation
from isoflow.identify.scoring.assignment import Assignment
from isoflow.identify.scoring.candidates import Candidates
from isoflow.identify.scoring.intensities import CHARGE, ION_TYPES, IS_C_TERMINAL, IS_PLAIN
from isoflow.identify.scoring.peaks import Peaks
from isoflow.identify.scoring.retention import retention_deviations
from isoflow.peptides.activation import Activation
from isoflow.peptides.isotopes import AVERAGINE_ATOMS_PER_DA, ELEMENTS, isotope_envelopes
from isoflow.peptides.masses import LETTERS
from isoflow.peptides.proforma import without_isoleucine
from isoflow.peptides.residues import Residues

ISOTOPES = 4
ATOMS = np.array([[std_aa_comp[letter].get(e, 0) for e in ELEMENTS] for letter in f"{LETTERS}C"])
IS_Y_OR_Z = IS_PLAIN & IS_C_TERMINAL & (CHARGE == 1)
# For the score that rescoring starts from, and that stays where there is too little to learn from.
FIXED_WEIGHTS = {
    "likelihood_ratio": 1,
    "margin": 1,
    "matched_bonds": 2,
    "length": 1,
    "mass_penalty": -0.2,
    "retention_misfit": -0.5,
}


def joined(*parts: pd.DataFrame) -> pd.DataFrame:
    """All subscores, led by their sum with fixed weights."""
    table = pd.concat(parts, axis=1).astype(float).fillna(0).reset_index(drop=True)
    table.insert(0, "fixed_score", table[list(FIXED_WEIGHTS)] @ pd.Series(FIXED_WEIGHTS))
    return table


def compressed(ratio: FloatArray) -> FloatArray:
    """A log-likelihood ratio on a scale where the best hits do not dwarf the doubtful ones."""
    return np.asarray(np.sign(ratio) * np.log1p(abs(ratio) / 4))


def of_fragments(
    candidates: Candidates, found: Annotation, assigned: Assignment, peaks: Peaks
) -> pd.DataFrame:
    """The winners' subscores from the peaks left to each, and their `ratio` and `lost_peaks`."""
    winners, won = assigned.winners, assigned.annotation
    hits = candidates.rows.iloc[winners]

    def total(values: np.ndarray, of: Annotation = won) -> FloatArray:
        return of.sum(values)[winners]

    runner_up = assigned.rivals.groupby("winner")["ratio"].max().reindex(winners).to_numpy()
    runner_up = np.nan_to_num(runner_up).clip(min=0)
    ratio, heights = won.scores(winners), won.heights(peaks)
    norm, scan = won.predicted_norm[winners], hits["scan"].to_numpy()
    is_plain = IS_PLAIN[won.ion_type]
    matched = total(IS_PLAIN[found.ion_type], found)
    kept_share = total(is_plain) / matched.clip(min=1)
    intensity = total(peaks.intensity[won.peak])
    _, first = np.unique(won.ion[is_plain] // len(ION_TYPES), return_index=True)
    bonds = np.bincount(won.peptide[is_plain][first], minlength=len(won))[winners]
    columns = {
        "likelihood_ratio": compressed(ratio),
        "margin": compressed(2 * (ratio - runner_up)),
        "engine_score": np.arcsinh(hits["score"] * kept_share),
        "own_peaks": kept_share,
        "explained_intensity": np.log(intensity / peaks.total[scan].clip(min=1e-9) + 1e-3),
        "spectral_cosine": total(heights * won.predicted)
        / (norm * np.sqrt(total(heights**2)) + 1e-9),
        "matched_ions": np.log1p(total(is_plain)),
        "matched_y_ions": np.log1p(total(IS_Y_OR_Z[won.ion_type])),
        "matched_bonds": bonds / (candidates.residues.lengths[winners] - 1).clip(min=1),
        "fragment_error": np.sqrt((total(heights * won.error**2) + 0.1) / (total(heights) + 0.5)),
        # Chance matches more ions where more are looked for, so each activation has its own zero.
        "is_etd": peaks.activation[scan] == Activation.ETD,
        "is_ethcd": peaks.activation[scan] == Activation.ETHCD,
        "ratio": ratio,
        "lost_peaks": (matched - total(is_plain)) / matched.clip(min=1),
    }
    return pd.DataFrame(columns, index=hits.index)


def of_precursors(hits: pd.DataFrame, residues: Residues, features: pa.Table) -> pd.DataFrame:
    """Subscores of each hit's precursor and feature. The latter are 0 for a hit without one."""
    has_feature = (hits["feature"] != NONE).to_numpy()
    hit_features = features.take(hits["feature"].to_numpy()[has_feature])
    intensity = np.log(hit_features["intensity"].to_numpy().clip(min=1e-9))
    observed = _first_isotopes(hit_features)
    residues = residues.take(np.flatnonzero(has_feature))
    atoms = residues.composition() @ ATOMS
    atoms += np.outer(residues.sum(residues.shifts), AVERAGINE_ATOMS_PER_DA)
    of_features = {
        "has_feature": 1.0,
        "feature_probability": optional_column(hit_features, "probability"),
        "feature_intensity": intensity - pd.Series(intensity).median(),
        "window_share": np.log(hits["share"][has_feature] + 0.003),
        "isotope_misfit": _misfit(observed, isotope_envelopes(atoms, ISOTOPES)[0]),
    }
    table = pd.DataFrame(of_features, index=hits.index[has_feature]).reindex(hits.index).fillna(0)
    return table.assign(mass_penalty=hits["mass_penalty"], is_primary=hits["is_primary"])


def of_peptides(
    hits: pd.DataFrame, residues: Residues, cuts: str, is_known: BoolArray
) -> pd.DataFrame:
    """Subscores of each hit's sequence. The hits that are `is_known` calibrate retention times."""
    deviations = retention_deviations(residues, hits["rt"].to_numpy(), is_known)
    usual_shifts = pd.Series(residues.shifts).groupby(residues.letters).transform("median")
    spare_protons = hits["charge"] - 1 - residues.sum(residues.are("HKR"))
    columns = {
        "retention_misfit": np.log1p(deviations**2 / 4),
        "length": np.log(residues.lengths),
        "cleavage_sites": residues.sum(residues.are(without_isoleucine(cuts))),
        "is_semi_specific": hits["is_semi_specific"],
        "variable_modifications": residues.sum(abs(residues.shifts - usual_shifts) > 0.01),
        "is_singly_charged": hits["charge"] == 1,
        "is_highly_charged": hits["charge"] > 2,
        "spare_protons": spare_protons.clip(0, 2) / residues.lengths,
    }
    return pd.DataFrame(columns, index=hits.index)


def _first_isotopes(features: pa.Table) -> FloatArray:
    """The intensities of each feature's first ISOTOPES, with 0 for those not seen."""
    lists = pc.list_slice(features["isotope_intensity"], 0, ISOTOPES, return_fixed_size_list=True)
    return np.asarray(pc.list_flatten(lists).fill_null(0)).reshape(-1, ISOTOPES)


def _misfit(observed: FloatArray, expected: FloatArray) -> FloatArray:
    one, other = (
        shares / shares.sum(axis=1, keepdims=True).clip(min=1e-12)
        for shares in (observed, expected * (observed > 0))
    )
    return np.asarray(np.log(abs(one - other).sum(axis=1) + 0.01))
