"""Precursors that move against their neighbours in some runs, as after a change of column.

Alignment cannot follow them. Instead, the runs that identified such a precursor vote on where it
elutes in each other run. A vote counts more, the more often the two runs agree on other precursors.
"""

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, are_highest
from isoflow.quantify.matrices import medians

MOVED_SIGMAS = 3.0
CHANCE_DISAGREEMENT = 0.01  # even replicates identify some precursors on different peaks
FIRMNESS = 2  # a run that disagrees half as often has four times the vote


def placed(donors: pd.DataFrame, centres: pd.DataFrame) -> pd.DataFrame:
    """Donors of one reference, with their `lag` behind their `centres`, and two flags.

    One `is_moved` if that is more than chance. But if any run has identified the precursor both on
    that side and at its usual time, the donor `is_second_peak` instead, or a piece of a tail.
    """
    lag = donors["rt"].to_numpy() - centres["rt"].loc[donors["precursor"]].to_numpy()
    is_off = ~donors["is_stand_in"] & (donors["rt_sigma"] < abs(lag) / MOVED_SIGMAS)
    is_usual = ~is_off & ~donors["is_stand_in"]
    is_beside = is_off & is_usual.groupby([donors["precursor"], donors["run"]]).transform("any")
    is_second = is_off & is_beside.groupby([donors["precursor"], lag > 0]).transform("any")
    return donors.assign(lag=lag, is_moved=is_off & ~is_second, is_second_peak=is_second)


def expected_moves(donors: pd.DataFrame) -> "dict[int, pd.Series[float]]":
    """For each run, the minutes by which precursors elute after their usual time, where not 0.

    `donors` are those of `placed`.
    """
    is_voting = ~donors["is_stand_in"] & ~donors["is_second_peak"]
    votes = donors.loc[is_voting, ["precursor", "run", "lag", "is_moved", "intensity"]]
    precursor, (column, runs) = votes["precursor"].to_numpy(np.int64), pd.factorize(votes["run"])
    lag, is_moved = votes["lag"].to_numpy(), votes["is_moved"].to_numpy()
    is_main = are_highest(votes["intensity"].to_numpy(), precursor * len(runs) + column)
    moving = np.unique(precursor[is_main & is_moved])
    rows = np.flatnonzero(is_main & np.isin(precursor, moving))
    cells = moving.searchsorted(precursor[rows]), column[rows]
    lags, weights = np.full((2, len(moving), len(runs)), np.nan, np.float32)
    lags[cells], weights[cells] = (lag * is_moved)[rows], np.sqrt(votes["intensity"].iloc[rows])

    sides = [lags == 0, lags < 0, lags > 0]
    kinship = _kinship(sides, np.bincount(column[is_main], minlength=len(runs)))
    winner = np.argmax([np.where(side, weights, 0) @ kinship for side in sides], axis=0)
    times = np.column_stack([medians(np.where(side, lags, np.nan)) for side in sides])
    moves = np.where(np.isnan(lags), np.take_along_axis(times, winner, axis=1), lags)
    return {
        int(run): pd.Series(minutes[minutes != 0], moving[minutes != 0])
        for run, minutes in zip(runs, moves.T, strict=True)
    }


def _kinship(sides: list[BoolArray], n_identified: IntArray) -> FloatArray:
    """The weight of each run's vote in each other, from the moving precursors that both have."""
    taken = [side.astype(np.float32) for side in sides]
    agreed, either = sum(side.T @ side for side in taken), np.sum(taken, axis=0)
    share = (either.T @ either - agreed + 1) / np.minimum.outer(n_identified, n_identified)
    return np.asarray((share + CHANCE_DISAGREEMENT) ** -FIRMNESS, np.float32)
