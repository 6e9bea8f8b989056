"""Features of real runs against identifications, replicates and each other.

All tools get the same files. Chance recall moves each PSM to eight m/z values. `span` is the median
length in minutes of the features recalled, and a miss is explained from the MS1 scan before it.

A feature repeats if another run has one of its charge within 10 ppm, and within 0.3 min after
alignment. Counts are means over the pairs of runs, and shares are of the first run's features.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from isoflow.core.arrays import IntArray, pairs_within
from isoflow.evaluate.recall import TOLERANCE, Evaluation
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.spectra.maps.peakmap import PeakMap

Features = dict[str, pd.DataFrame]  # by tool
YARDSTICK = "multiplex_tuned"
MAX_SHIFT = 3.0  # minutes between replicates
REPEAT_WINDOW = 0.3


def against_psms(features: Features, psms: pd.DataFrame) -> pd.DataFrame:
    count = np.array([len(features[YARDSTICK])])
    rows = {}
    for tool, table in features.items():
        evaluation = Evaluation(table, psms)
        rows[tool] = evaluation.summary() | {"recall, cut": evaluation.recall_of_best(count)[0]}
    return pd.DataFrame(rows).T


def pooled(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Counts are summed; every other figure is a mean weighted by PSMs."""
    totals = sum(table[["psms", "features"]] for table in tables)
    means = sum(table.mul(table["psms"], axis=0) for table in tables).div(totals["psms"], axis=0)
    return means.assign(psms=totals["psms"], features=totals["features"]).round(2)


def miss_causes(features: pd.DataFrame, psms: pd.DataFrame, peaks: PeakMap) -> list[str]:
    """What the MS1 scan before each missed PSM holds where its first two isotopes should be."""
    causes = []
    for psm in psms[Evaluation(features, psms).best_features() < 0].itertuples():
        scan = max(np.searchsorted(peaks.rt, psm.rt_min, side="right") - 1, 0)
        in_scan = slice(*peaks.offsets[scan : scan + 2])
        below, mono, second = (
            peaks.intensity[in_scan][abs(peaks.mz[in_scan] / mz - 1) <= TOLERANCE].sum()
            for mz in psm.mz + np.arange(-1, 2) * ISOTOPE_STEP / psm.charge
        )
        expected_ratio = psm.mz * psm.charge / 1800
        if mono == 0:
            causes.append("no peak at the monoisotope")
        elif second > 3 * expected_ratio * mono:
            causes.append("the second isotope is over 3 times too high")
        elif below > 0.5 * mono:
            causes.append("a peak one isotope below is over half as high")
        else:
            causes.append("no second isotope" if second == 0 else "a plausible envelope")
    return causes


def intensity_agreement(features: Features) -> dict[str, float]:
    """Pearson's r of log intensity between isoflow and each peer, over the features they share."""
    ours, agreement = features["isoflow"], {}
    for tool in [tool for tool in features if tool != "isoflow"]:
        peer = features[tool]
        theirs, mine = same_ions(peer, ours)
        apex = peer["rt_apex"].to_numpy()[theirs]
        start, end = (ours[name].to_numpy()[mine] for name in ("rt_start", "rt_end"))
        pairs = pd.DataFrame({"peer": peer["intensity"].to_numpy()[theirs], "row": mine})
        # A peer that cuts a peak into pieces is credited with their sum.
        sums = pairs[(start <= apex) & (apex <= end)].groupby("row")["peer"].sum()
        agreement[tool] = np.log(sums).corr(np.log(ours["intensity"][sums.index]))
    return agreement


def repeatability(replicates: list[Features]) -> pd.DataFrame:
    """Means over the pairs of runs. `chance` is the share that repeats at a wrong m/z."""
    rows = []
    for one, other in combinations(replicates, 2):
        to_other_time = _time_map(one[YARDSTICK], other[YARDSTICK])
        tables = {tool: (one[tool], other[tool]) for tool in one}
        tables["isoflow, q <= 0.01"] = tuple(r["isoflow"].query("q <= 0.01") for r in (one, other))
        tables["isoflow, cut"] = tuple(r["isoflow"].head(len(r[YARDSTICK])) for r in (one, other))
        for tool, (first, second) in tables.items():
            moved = first.assign(
                rt_apex=first["rt_apex"] + np.interp(first["rt_apex"], *to_other_time)
            )
            repeats, by_chance = (
                _repeats(moved.assign(mz=moved["mz"] + d), second) for d in (0, 5.19)
            )
            rows.append(
                (
                    tool,
                    len(first),
                    repeats,
                    100 * repeats / len(first),
                    100 * by_chance / len(first),
                )
            )
    table = pd.DataFrame(rows, columns=["tool", "features", "repeated", "%", "chance %"])
    return table.groupby("tool", sort=False).mean().round(1)


def same_ions(one: pd.DataFrame, other: pd.DataFrame) -> tuple[IntArray, IntArray]:
    mz = one["mz"].to_numpy()
    left, right = pairs_within(mz, other["mz"].to_numpy(), mz * TOLERANCE)
    is_same = one["charge"].to_numpy()[left] == other["charge"].to_numpy()[right]
    return left[is_same], right[is_same]


def _time_map(one: pd.DataFrame, other: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    left, right = same_ions(one, other)
    rt = one["rt_apex"].to_numpy()[left]
    shifts = pd.DataFrame({"rt": rt, "shift": other["rt_apex"].to_numpy()[right] - rt})
    shifts = shifts[shifts["shift"].abs() <= MAX_SHIFT].sort_values("rt")
    return shifts["rt"], shifts["shift"].rolling(151, center=True, min_periods=1).median()


def _repeats(one: pd.DataFrame, other: pd.DataFrame) -> int:
    """Each feature counts once on either side."""
    left, right = same_ions(one, other)
    lag = abs(one["rt_apex"].to_numpy()[left] - other["rt_apex"].to_numpy()[right])
    return min(len(set(side[lag <= REPEAT_WINDOW])) for side in (left, right))
