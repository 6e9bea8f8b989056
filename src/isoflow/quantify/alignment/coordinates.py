"""Coordinates in m/z, charge, voltage, retention time and mobility, and their neighbours."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.spectra.acquisition import same_voltage

NONE = -1  # in place of a row


class Coordinates(NamedTuple):
    mz: FloatArray
    charge: IntArray
    faims_cv: FloatArray  # NaN without FAIMS
    rt: FloatArray
    inv_k0: FloatArray  # NaN without ion mobility

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Coordinates":
        return cls._make(frame[name].to_numpy() for name in cls._fields)

    def select(self, rows: IntArray | BoolArray) -> "Coordinates":
        return Coordinates._make(column[rows] for column in self)


class Window(NamedTuple):
    ppm: float
    minutes: float
    inv_k0: float = 0.1


class Neighbours(NamedTuple):
    wanted: IntArray
    found: IntArray
    ppm: FloatArray  # found minus wanted, as are the lag (in minutes) and the mobility
    lag: FloatArray
    mobility: FloatArray  # 0 where either has none

    def select(self, rows: IntArray | BoolArray) -> "Neighbours":
        return Neighbours._make(column[rows] for column in self)


class NeighbourIndex:
    """Coordinates in order of m/z, among which many others can be looked up."""

    def __init__(self, among: Coordinates) -> None:
        self._among, self._order = among, np.argsort(among.mz, kind="stable")
        self._sorted = _scanned(among.select(self._order))

    def neighbours(self, wanted: Coordinates, window: Window) -> Neighbours:
        """Every pair of one charge and voltage within the window."""
        among, ratio = self._among, math.exp(window.ppm * 1e-6)
        starts = np.searchsorted(self._sorted[0], wanted.mz / ratio)
        query, place = _pairs(_scanned(wanted), self._sorted, starts, ratio, float(window.minutes))
        found = self._order[place]
        ppm = (among.mz[found] / wanted.mz[query] - 1) * 1e6
        mobility = np.nan_to_num(among.inv_k0[found] - wanted.inv_k0[query])
        pairs = Neighbours(query, found, ppm, among.rt[found] - wanted.rt[query], mobility)
        is_near = same_voltage(wanted.faims_cv[query], among.faims_cv[found])
        return pairs.select(is_near & (abs(mobility) <= window.inv_k0))


def neighbours(wanted: Coordinates, among: Coordinates, window: Window) -> Neighbours:
    return NeighbourIndex(among).neighbours(wanted, window)


def _scanned(coordinates: Coordinates) -> FloatArray:
    return np.array([coordinates.mz, coordinates.charge, coordinates.rt], float)


@compiled
def _pairs(
    wanted: FloatArray, among: FloatArray, starts: IntArray, ratio: float, minutes: float
) -> tuple[IntArray, IntArray]:
    mz, charge, rt = wanted[0], wanted[1], wanted[2]
    other_mz, other_charge, other_rt = among[0], among[1], among[2]
    query, place = np.empty(len(mz) + 1, np.int64), np.empty(len(mz) + 1, np.int64)
    while True:  # a second time if there are more pairs than room
        count, last = 0, len(query) - 1
        for row in range(len(mz)):
            other, highest = starts[row], mz[row] * ratio
            while other < len(other_mz) and other_mz[other] <= highest:
                query[min(count, last)], place[min(count, last)] = row, other
                is_near = abs(other_rt[other] - rt[row]) <= minutes
                count += is_near & (other_charge[other] == charge[row])
                other += 1
        if count <= last:
            return query[:count], place[:count]
        query, place = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64)


def best_of_each(keys: IntArray, score: FloatArray) -> IntArray:
    """For each distinct key, which is a row of some table, the first row of its highest score."""
    score = np.where(np.isnan(score), -np.inf, score)
    top = np.full(keys.max(initial=-1) + 1, -np.inf, score.dtype)
    np.maximum.at(top, keys, score)
    rows, first = np.flatnonzero(score == top[keys]), np.full(len(top), len(keys))
    np.minimum.at(first, keys[rows], rows)
    return first[first < len(keys)]


def one_to_one(pairs: Neighbours, score: FloatArray) -> IntArray:
    """The rows of each wanted point's best pair, unless another point fits that partner better."""
    rows = best_of_each(pairs.wanted, score)
    return rows[best_of_each(pairs.found[rows], score[rows])]
