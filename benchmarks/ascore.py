"""pyAscore on pickled PSMs, at several settings. It runs in an environment of its own."""

import pickle
import sys
from pathlib import Path

import numpy as np
from pyascore import PyAscore

PHOSPHO, PHOSPHORIC_ACID = 79.966331, 97.976896
LARGEST_ASCORE = 1000


def localised(psms: list[dict], mz_error: float, has_loss: bool, charge: int) -> list[tuple]:
    """The number of each PSM with each place that it gets, from 1, and that site's Ascore."""
    scorer, sites = PyAscore(100.0, 10, "STY", PHOSPHO, mz_error, "by"), []
    if has_loss:
        scorer.add_neutral_loss("st", PHOSPHORIC_ACID)
    for number, psm in enumerate(psms):
        peaks = (np.array(psm[name], float) for name in ("mz", "intensity"))
        others = np.array(list(psm["others"]), "u4"), np.array(list(psm["others"].values()), "f4")
        highest = max(min(charge, psm["charge"] - 1), 1)
        scorer.score(*peaks, psm["sequence"], psm["count"], highest, *others)
        candidates = [n for n, letter in enumerate(psm["sequence"], 1) if letter in "STY"]
        places = np.array(candidates)[np.array(scorer.pep_scores[0]["signature"], bool)]
        ascores = np.minimum(scorer.ascores, LARGEST_ASCORE)
        sites += [(number, int(n), float(a)) for n, a in zip(places, ascores, strict=True)]
    return sites


if __name__ == "__main__":
    path = Path(sys.argv[1])
    psms, settings = pickle.loads(path.read_bytes())
    path.write_bytes(pickle.dumps({setting: localised(psms, *setting) for setting in settings}))
