"""Picked peptide q-values (Lin et al., 2022). A peptide is a modified sequence, with L for I."""

import numpy as np
import pandas as pd

from isoflow.identify.fdr.estimates import estimate
from isoflow.peptides.proforma import SHIFT

OTHER_TRYPTIC_END = {"K": "R", "R": "K"}


def peptide_q_values(
    peptides: pd.DataFrame, psms: pd.DataFrame, fdr: float
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The peptides with score, q, passes, pep and target_passes, and the bounds that hold.

    `peptides` have peptide, sequence and is_decoy, and `psms` name them by `peptide_id`.
    """
    score = psms.groupby("peptide_id")["score"].max().reindex(peptides.index).to_numpy()
    decoy, target = _pairs(peptides)
    is_picked = np.ones(len(peptides), bool)
    is_picked[decoy[score[decoy] < score[target]]] = False
    is_picked[target[score[target] < score[decoy]]] = False
    others = psms[psms["score"].isna()]
    others = others.rename(columns={"peptide_id": "item", "peptide_q": "file_q"})
    found = estimate(score, peptides["is_decoy"].to_numpy(bool), is_picked, others, fdr)
    target_passes = np.isin(peptides.index, decoy[found.passes[target]])
    columns = {"q": found.q, "passes": found.passes, "pep": found.pep}
    return peptides.assign(score=score, **columns, target_passes=target_passes), found.bounds


def _pairs(peptides: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each decoy with the targets that it may have been made from, and that have its shifts."""
    shifts = [" ".join(sorted(SHIFT.findall(peptide))) for peptide in peptides["peptide"]]
    rows = peptides[["sequence"]].assign(shifts=shifts, row=peptides.index)
    decoys = rows[peptides["is_decoy"]]
    decoys = decoys.assign(sequence=decoys["sequence"].map(_reversals))
    decoys = decoys.explode("sequence").astype({"sequence": rows["sequence"].dtype})
    pairs = decoys.merge(rows[~peptides["is_decoy"]], on=["sequence", "shifts"])
    return pairs["row_x"].to_numpy(int), pairs["row_y"].to_numpy(int)


def _reversals(sequence: str) -> list[str]:
    """A decoy's possible targets. Either end may stay in place, and the last K and R may swap."""
    first, last = sequence[:1], sequence[-1:]
    return [
        first + sequence[-2:0:-1] + last,
        first + sequence[:0:-1],
        sequence[-2::-1] + last,
        sequence[-2::-1] + OTHER_TRYPTIC_END.get(last, last),
        sequence[::-1],
    ]
