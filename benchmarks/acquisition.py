"""Real runs, changed as if they had been measured in scan windows or with a failing spray.

A dropout weakens three scans 200-fold, at each of four times. The windows share one set of peaks,
so they show no edge effects of a real quadrupole. Strong features are the most intense quarter.
"""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import same_ions

from isoflow.detectors.run import features_of_spectra
from isoflow.evaluate.recall import Evaluation
from isoflow.spectra.reader import read_spectra
from isoflow.spectra.spectrum import ScanWindows, Spectrum

RUNS = ("hek_2", "hek_3", "lowinput_j3")  # so short that a dropout touches many features
STRONG_SHARE = 0.25
DROPOUT_SCANS, DROPOUT_LEVEL = 3, 0.005
DROPOUT_PLACES = (0.3, 0.4, 0.5, 0.6)  # as shares of the run


def methods(low: float, high: float) -> dict[str, list[ScanWindows]]:
    """The windows of each scan of a cycle."""
    quarters = list(pairwise(np.linspace(low, high, 5).tolist()))
    boxes = [(a - 0.5, b + 0.5) for a, b in pairwise(np.linspace(low, high, 37).tolist())]
    return {
        "segments": [(window,) for window in quarters],
        "overlapping": [((a - 10, b + 10),) for a, b in quarters],
        "SIM": [((low, high),), *(((a, a + 10),) for a, _ in quarters[1:])],
        "BoxCar": [((low, high),), *(tuple(boxes[first::3]) for first in range(3))],
    }


def in_windows(scan: Spectrum, number: int, windows: ScanWindows) -> Spectrum:
    kept = np.any([(scan.mz >= low) & (scan.mz < high) for low, high in windows], axis=0)
    rt = scan.rt + number / 1000
    return replace(scan, rt=rt, mz=scan.mz[kept], intensity=scan.intensity[kept], windows=windows)


def weakened(scan: Spectrum) -> Spectrum:
    kept = DROPOUT_LEVEL * scan.intensity >= scan.intensity.min()
    kept[scan.intensity.argmax()] = True
    return replace(scan, mz=scan.mz[kept], intensity=DROPOUT_LEVEL * scan.intensity[kept])


def errors(whole: pd.DataFrame, changed: pd.DataFrame) -> pd.Series:
    """The relative change in intensity of each feature. A lost one has 1."""
    ours, theirs = same_ions(whole, changed)
    a, b = whole.iloc[ours].reset_index(), changed.iloc[theirs].reset_index()
    is_same = a["rt_start"] <= b["rt_apex"] + 0.01
    is_same &= b["rt_apex"] - 0.01 <= a["rt_end"]
    ratio = b["intensity"][is_same].groupby(a["index"]).max() / whole["intensity"]
    return (ratio - 1).abs().fillna(1)


def kept_features(run: Path, psms: Path) -> pd.DataFrame:
    """The percentage of the strong features, and of the identified, that keep their intensity."""

    def features(scans: list[Spectrum]) -> pd.DataFrame:
        table = features_of_spectra(run, [scan for scan in scans if len(scan.mz)], 1)
        assert table is not None
        return table.to_pandas()

    scans = sorted(read_spectra(run, {1}), key=lambda scan: scan.rt)
    whole = features(scans)
    best = Evaluation(whole, pd.read_csv(psms, sep="\t")).best_features()
    strong = whole["intensity"].nlargest(round(STRONG_SHARE * len(whole))).index
    subsets = {"strong": strong, "identified": np.unique(best[best >= 0])}

    changed = {}
    for name, cycle in methods(whole["mz"].min() - 5, whole["mz"].max() + 20).items():
        parts = [in_windows(scan, *part) for scan in scans for part in enumerate(cycle)]
        changed[f"{name}, within 10%"] = errors(whole, features(parts)) < 0.1
    for place in DROPOUT_PLACES:
        weak = range(start := round(place * len(scans)), start + DROPOUT_SCANS)
        failed = [weakened(scan) if n in weak else scan for n, scan in enumerate(scans)]
        changed[f"dropout at {place}, within 15%"] = errors(whole, features(failed)) < 0.15
    shares = {
        name: {subset: 100 * is_kept[rows].mean() for subset, rows in subsets.items()}
        for name, is_kept in changed.items()
    }
    return pd.DataFrame(shares).T.round(1)
