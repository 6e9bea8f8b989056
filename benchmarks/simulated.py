"""Precision, recall, calibration and intensities on simulated maps that training never saw.

Ordinary maps are from a well-behaved Orbitrap at 60,000 resolution, and varied ones have the whole
range of training. They are too small for a q of 0.001.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from known_truth.maps import describe_ions, match_to_truth, orbitrap_map
from numpy.random import Generator

from isoflow.detectors import Detector, load_detector
from isoflow.detectors.run import detect_in_map
from isoflow.simulate.maps import mobility_map, random_map
from isoflow.simulate.render import NO_ION, SimulatedMap

HELD_OUT_STREAM = 2026  # training draws its maps from streams 0 to 3 of its seed


def score_map(detector: Detector, truth: SimulatedMap) -> tuple[pd.DataFrame, pd.DataFrame]:
    features = match_to_truth(truth, detect_in_map(truth.peaks, detector))
    ions = describe_ions(truth)
    is_mixed = truth.peak_share[:, 1] > 0.1
    mixed_signal = np.bincount(truth.peak_ion[:, 0] + 1, is_mixed * truth.peaks.intensity)
    all_signal = np.bincount(truth.peak_ion[:, 0] + 1, truth.peaks.intensity)
    ions["is_overlapped"] = pd.Series(mixed_signal[1:] > 0.1 * all_signal[1:]).reindex(
        ions.index, fill_value=False
    )
    ions["intensity"] = features.groupby("ion")["intensity"].max()
    ions["is_background"] = truth.ions.sigma > 10 * np.median(truth.ions.sigma)
    # An envelope that the map's edge cuts is not the detector's to find.
    is_inside = ions["mz"].between(truth.peaks.mz.min(), truth.peaks.mz.max() - 3)
    features["is_right"] = features["ion"] != NO_ION
    return features, ions[ions["is_detectable"] & is_inside]


def by_probability(features: pd.DataFrame) -> pd.DataFrame:
    bins = pd.cut(features["probability"], [0, 0.4, 0.6, 0.8, 0.9, 0.99, 1])
    return features.groupby(bins, observed=True).agg(
        features=("is_right", "size"), stated=("probability", "mean"), right=("is_right", "mean")
    )


def by_q_value(features: pd.DataFrame) -> pd.DataFrame:
    kept = {q: features[features["q"] <= q] for q in (0.001, 0.003, 0.01, 0.05, 1)}
    rows = [
        (q, len(rows), rows["is_chance"].mean(), 1 - rows["is_right"].mean())
        for q, rows in kept.items()
    ]
    columns = ["q at most", "features", "chance", "chance or wrong isotope"]
    return pd.DataFrame(rows, columns=columns).set_index("q at most")


def intensity_fits(ions: pd.DataFrame) -> pd.DataFrame:
    found = ions.dropna(subset="intensity")
    peaks = found[~found["is_background"]]
    subsets = {"all": found, "eluting": peaks, "overlapped": peaks[peaks["is_overlapped"]]}
    rows = {}
    for name, subset in subsets.items():
        true, measured = np.log(subset["area"]), np.log(subset["intensity"])
        rows[name] = {
            "ions": len(subset),
            "r": np.corrcoef(true, measured)[0, 1],
            "slope": np.polyfit(true, measured, 1)[0],
            "median ratio": np.exp(np.median(measured - true)),
        }
    return pd.DataFrame(rows).T.astype({"ions": int})


def report(maps: int, weights: Path | None = None) -> None:
    for make_map in (orbitrap_map, random_map, mobility_map):
        _report_suite(load_detector("lattice", weights), make_map, maps)


def _report_suite(
    detector: Detector, make_map: Callable[[Generator], SimulatedMap], maps: int
) -> None:
    generators = (np.random.default_rng([0, HELD_OUT_STREAM, number]) for number in range(maps))
    with ThreadPoolExecutor(2) as pool:
        matched = list(pool.map(lambda rng: score_map(detector, make_map(rng)), generators))
    features, ions = (pd.concat(tables, ignore_index=True) for tables in zip(*matched, strict=True))
    sure = features[features["probability"] >= 0.9]
    print(
        f"\n## Simulated, {make_map.__name__}\n"
        f"{maps} maps, {len(ions):,} detectable ions, {len(features):,} features"
    )
    print(f"recall {ions['intensity'].notna().mean():.1%}")
    print(f"precision {features['is_right'].mean():.1%}, {sure['is_right'].mean():.1%} from 0.9 up")
    for table in (by_probability(features), by_q_value(features), intensity_fits(ions)):
        print(f"\n{table.round(4).to_string()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", type=int, default=200)
    parser.add_argument("--weights", type=Path)
    report(**vars(parser.parse_args()))
