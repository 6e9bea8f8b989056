"""Target-decoy q-values."""

import re
from collections.abc import Iterable

import numpy as np

from isoflow.arrays import BoolArray, FloatArray

DECOY_NAME = re.compile(
    # Only ever before the accession: sp|P04618|REV_HV1H2 is a real protein.
    r"^(\d+::|sp\||tr\|)?(rev|reverse|reversed|decoy|xxx|random|shuffled)[_:-]"
    r"|^###(rev|rnd)|[_:-](reversed|decoy)(\||$)",
    re.I,
)


def are_all_decoys(proteins: Iterable[str]) -> bool:
    verdicts = [DECOY_NAME.search(protein) for protein in proteins]
    return bool(verdicts) and all(verdicts)


def q_values(score: FloatArray, is_decoy: BoolArray) -> FloatArray:
    """The lowest ratio of decoys to targets at which each hit is accepted. Higher scores win.

    Hits of equal score are accepted together, so their order does not matter.
    """
    _, rank = np.unique(-score, return_inverse=True)
    decoys = np.bincount(rank, is_decoy).cumsum()
    targets = np.bincount(rank, ~is_decoy).cumsum()
    rate = np.minimum(decoys / np.maximum(targets, 1), 1)
    return np.asarray(np.minimum.accumulate(rate[::-1])[::-1][rank])
