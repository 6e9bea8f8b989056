"""The feature table, built alike from any detector's envelopes."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray, expand_ranges, offsets_of
from isoflow.core.columns import to_arrow
from isoflow.peptides.isotopes import averagine_row, averagine_table
from isoflow.peptides.masses import PROTON
from isoflow.peptides.mobility import cross_section
from isoflow.spectra.features import FEATURES, MOBILITY_COLUMNS
from isoflow.spectra.maps.tiling import MapRange

# Stored values are rounded well below what is measurable, so text and Parquet agree exactly.
MZ_DECIMALS = 6
RT_DECIMALS = 4
Q_DECIMALS = 5
INTENSITY_DIGITS = 6
MIN_VISIBLE_SHARE = 0.2
MOBILITY_RANGE = 2.0  # standard deviations on either side
SINGLY_CHARGED_WEIGHT = 0.1  # such ions are mostly contaminants, and are rarely fragmented
MIN_SNR = 1.3  # a peak's top that is seen at all is, on average, this far above the floor
SNR_GRID = np.geomspace(MIN_SNR, 1e4, 64)
# A Gaussian peak of each S/N has this share of its area in scans where it clears the floor.
SHARES_ABOVE_FLOOR = np.array([math.erf(math.sqrt(math.log(snr))) for snr in SNR_GRID])


class Envelopes(NamedTuple):
    """Feature i has the isotopes offsets[i]:offsets[i + 1], at least one.

    Retention times are scan indices, and areas are in intensity × minutes.
    """

    mz: FloatArray  # monoisotopic, even where that isotope is too faint to be listed
    anchor_mz: FloatArray  # of the isotope from which the feature was found
    charge: IntArray
    apex: IntArray
    probability: FloatArray
    mobility: FloatArray  # 1/K0, and 0 without ion mobility
    mobility_spread: FloatArray
    offsets: IntArray
    isotope_number: IntArray  # 0 is the monoisotope
    isotope_mz: FloatArray
    isotope_height: FloatArray
    isotope_faintest: FloatArray
    isotope_area: FloatArray
    isotope_first: IntArray
    isotope_last: IntArray

    @classmethod
    def allocate(cls, features: int, isotopes: int) -> "Envelopes":
        """Room for so many, with no values yet but the first offset."""
        offsets = np.empty(features + 1, np.int64)
        offsets[0] = 0
        own = (np.empty(features, kind) for kind in ("f8", "f8", "i4", "i4", "f8", "f8", "f8"))
        theirs = (np.empty(isotopes, kind) for kind in ("i4", "f8", "f8", "f8", "f8", "i4", "i4"))
        return cls._make([*own, offsets, *theirs])

    def head(self, count: int) -> "Envelopes":
        """The first so many."""
        return self._sliced(slice(count), slice(self.offsets[count]), self.offsets[: count + 1])

    def select(self, rows: IntArray) -> "Envelopes":
        if len(rows) == len(self.mz) and np.array_equal(rows, np.arange(len(rows))):
            return self
        starts, stops = self.offsets[rows], self.offsets[rows + 1]
        return self._sliced(rows, expand_ranges(starts, stops)[1], offsets_of(stops - starts))

    def _sliced(self, rows: Any, isotopes: Any, offsets: IntArray) -> "Envelopes":
        columns: dict[str, Any] = {
            name: column[isotopes if name.startswith("isotope_") else rows]
            for name, column in self._asdict().items()
        }
        return Envelopes(**columns)._replace(offsets=offsets)


def feature_table(
    envelopes: Envelopes, q: FloatArray, rt: FloatArray, noise: FloatArray
) -> pa.Table:
    """FEATURES with a row for each envelope, by m/z. Boundaries lie midway between scans.

    `q` has a value for each envelope; `rt` (minutes) and `noise` (intensity) have one a scan.
    """
    order = np.argsort(envelopes.mz, kind="stable")
    found = envelopes.select(order)
    borders = np.concatenate([rt[:1], (rt[:-1] + rt[1:]) / 2, rt[-1:]]).round(RT_DECIMALS)
    starts = found.offsets[:-1]
    first = np.minimum.reduceat(found.isotope_first, starts)
    last = np.maximum.reduceat(found.isotope_last, starts)
    mass = (found.mz - PROTON) * found.charge
    owner = np.repeat(np.arange(len(starts)), np.diff(found.offsets))
    # The noise level is that of the whole scan. A feature's own points may show a lower floor.
    floor = np.minimum(noise[found.apex], np.minimum.reduceat(found.isotope_faintest, starts))
    snr = found.isotope_height / floor[owner]
    visible = np.add.reduceat(_visible_share(mass[owner], found.isotope_number, snr), starts)
    area = np.add.reduceat(found.isotope_area, starts) / np.maximum(visible, MIN_VISIBLE_SHARE)
    identifiability = np.where(found.charge == 1, SINGLY_CHARGED_WEIGHT, 1)
    columns = {
        "feature_id": np.arange(1, len(starts) + 1),
        "mz": found.mz.round(MZ_DECIMALS),
        "charge": found.charge,
        "rt_apex": rt[np.clip(found.apex, first, last)].round(RT_DECIMALS),
        "rt_start": borders[first],
        "rt_end": borders[last + 1],
        "intensity": _round_intensity(area),
        "n_isotopes": np.diff(found.offsets).astype(np.int32),
        "probability": found.probability.round(4),
        # Probability alone saturates; among sure features the intense ones get identified.
        "score": np.log10(found.probability**3 * area * identifiability).round(4),
        "q": q[order].round(Q_DECIMALS),
        "mass": mass.round(MZ_DECIMALS),
        "n_scans": last - first + 1,
    }
    isotope_columns = {
        "isotope_mz": found.isotope_mz.round(MZ_DECIMALS),
        "isotope_rt_start": borders[found.isotope_first],
        "isotope_rt_end": borders[found.isotope_last + 1],
        "isotope_intensity": _round_intensity(found.isotope_area),
    }
    offsets = to_arrow(found.offsets.astype(np.int32))
    arrays = {name: to_arrow(column) for name, column in columns.items()}
    for name, column in isotope_columns.items():
        arrays[name] = pa.ListArray.from_arrays(offsets, to_arrow(column))
    return FEATURES.build(arrays)


def run_features(run: MapRange, envelopes: Envelopes, q: FloatArray) -> pa.Table:
    """The feature table of a run, with the columns of ion mobility if it has any."""
    features = feature_table(envelopes, q, run.peaks.rt, run.statistics.noise)
    if not run.peaks.has_mobility:
        return features
    order = np.argsort(envelopes.mz, kind="stable")
    inv_k0 = envelopes.mobility[order]
    half_range = MOBILITY_RANGE * envelopes.mobility_spread[order]
    ccs = cross_section(inv_k0, envelopes.mz[order], envelopes.charge[order])
    columns = (*np.round([inv_k0, inv_k0 - half_range, inv_k0 + half_range], 4), ccs.round(1))
    for name, column in zip(MOBILITY_COLUMNS, columns, strict=True):
        features = features.append_column(name, to_arrow(column))
    return features


def _visible_share(mass: FloatArray, isotope: IntArray, snr: FloatArray) -> FloatArray:
    """An isotope's part of the averagine envelope, times its Gaussian peak's part above the noise.

    A faint ion loses its flanks and its minor isotopes first. Dividing its summed area by its
    summed share gives its whole area, which is proportional to its abundance.
    """
    share = averagine_table()[averagine_row(mass), isotope]
    return np.asarray(share * np.interp(snr, SNR_GRID, SHARES_ABOVE_FLOOR))


def _round_intensity(values: FloatArray) -> FloatArray:
    decimals = np.maximum(INTENSITY_DIGITS - 1 - np.floor(np.log10(values)), 0)
    return np.asarray(np.round(values * 10**decimals) / 10**decimals)
