"""Accuracy on a timsTOF run.

hela_tims was in no training. The simulated frames were modelled on the lower half of its PSMs' m/z,
under 744. The features' bounds and the rules for dropping neighbours were chosen on that half and
on simulation, and the smoothing of frames on the whole run. The run is so crowded that many second
features are other peptides, so fewer duplicates cost recall.
"""

from pathlib import Path

import pandas as pd
from tools import execute, output_of

from isoflow.evaluate.recall import Evaluation


def against_psms(run: Path, psms: Path) -> pd.DataFrame:
    execute("isoflow", run)
    features, every = (pd.read_csv(path, sep="\t") for path in (output_of("isoflow", run), psms))
    is_low = every["mz"] < every["mz"].median()
    parts = {"all": every, "lower half of m/z": every[is_low], "upper half": every[~is_low]}
    rows = {
        n: Evaluation(features, psms_of_part.reset_index(drop=True)).summary()
        for n, psms_of_part in parts.items()
    }
    return pd.DataFrame(rows).round(2)
