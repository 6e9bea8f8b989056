"""A sample of MS/MS spectra, laid out so that a peptide is scored in a few look-ups."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray, IntArray, expand_ranges
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.precursors.isolation import is_dia, with_precursors
from isoflow.identify.resolution import sign_of_low_resolution, usual_tolerances
from isoflow.identify.scoring.peaks import HEAVY, Peaks
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.activation import Activation
from isoflow.peptides.fragment_ions import IonType
from isoflow.peptides.masses import ISOTOPE_STEP, PROTON, WATER

FEWEST_PEAKS = 12
PEAKS = 127  # of a spectrum; with a blank at 0, a byte numbers them
CELLS_PER_MZ, MZ_CELLS = 2, 4096
CELLS_PER_DALTON, HEAVIEST = 20, 5000
LIKELY_CHARGES = (2, 3)  # of a precursor whose file states none
# A true ion finds a peak in about half of the cases, and more often a tall one.
SEEN = 0.25
# Peptides' fragments crowd around whole masses, so a narrow window meets more than the average.
CROWDING = 4
WRONG_ISOTOPE = -2.0  # the log odds that the instrument took the second isotope for the first


def sampled(msms: pa.Table, count: int) -> pa.Table:
    """At most `count` scans from all over a run. Those of DIA state no precursor, so give none."""
    msms = with_precursors(msms)
    if not len(msms) or is_dia(msms):
        return msms.slice(0, 0)
    rows = np.flatnonzero(pc.list_value_length(msms["mz"]).to_numpy() >= FEWEST_PEAKS)
    return msms.take(rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int)])


class Fragments(NamedTuple):
    """The peaks, with a row for each spectrum."""

    cells: IntArray  # for each stretch of m/z, the best peak that reaches into it, or 0
    peaks: FloatArray  # each peak's m/z, its tolerance, and the log odds that a match to it gives
    shifts: FloatArray  # from the residues' mass to an N- and a C-terminal ion's neutral mass

    @classmethod
    def of(cls, msms: pa.Table, tolerance: Tolerance) -> Self:
        found = Peaks.of(msms, tolerance)
        reach = tolerance.at(found.mz)
        chance = 2 * reach * found.density * (1 if tolerance.is_wide else CROWDING)
        odds = np.log1p(SEEN / np.sqrt(found.quantile) / chance)
        best = np.lexsort((-odds, found.scan))
        best = best[found.role[best] != HEAVY]
        scan = found.scan[best]
        number = np.arange(len(scan)) - np.searchsorted(scan, scan) + 1
        best, scan, number = (values[number <= PEAKS] for values in (best, scan, number))
        peaks = np.zeros((len(msms), PEAKS + 1, 3), np.float32)
        peaks[scan, number] = np.column_stack([found.mz, reach, odds])[best]

        low, high = ((found.mz + sign * reach)[best] * CELLS_PER_MZ for sign in (-1, 1))
        peak, cell = expand_ranges(
            low.astype(int).clip(0), high.astype(int).clip(max=MZ_CELLS - 2) + 1
        )
        cells = np.zeros((len(msms), MZ_CELLS), np.uint8)
        cells[scan[peak[::-1]], cell[::-1]] = number[peak[::-1]]  # the best is written last
        return cls(cells, peaks, np.array(list(map(_shifts, msms["activation"].to_pylist()))))


class Precursors(NamedTuple):
    """Each mass that a spectrum's peptide may have, in rising order and with a last one at inf."""

    low: FloatArray
    high: FloatArray
    spectrum: IntArray
    charge: IntArray
    odds: FloatArray  # as a logarithm
    first: IntArray  # for each stretch of mass, the first precursor that does not end below it

    @classmethod
    def of(cls, mz: FloatArray, stated: IntArray, tolerance: Tolerance) -> Self:
        rows = [
            ((mz[spectrum] - PROTON) * charge - isotope * ISOTOPE_STEP, spectrum, charge, isotope)
            for spectrum in range(len(mz))
            for charge in ([stated[spectrum]] if stated[spectrum] > 0 else LIKELY_CHARGES)
            for isotope in (0, 1)
        ]
        mass, spectrum, charge, isotope = np.array([*sorted(rows), (np.inf, 0, 0, 0)]).T
        reach = tolerance.at(mass.clip(max=HEAVIEST))
        first = np.searchsorted(mass + reach, np.arange(0, HEAVIEST + 1, 1 / CELLS_PER_DALTON))
        spectrum, charge = spectrum.astype(np.int32), charge.astype(np.int32)
        return cls(mass - reach, mass + reach, spectrum, charge, isotope * WRONG_ISOTOPE, first)


class Sample(NamedTuple):
    """Spectra of one or more runs."""

    precursors: Precursors
    fragments: Fragments

    @classmethod
    def of(cls, runs: Sequence[pa.Table], settings: SearchSettings) -> Self:
        """From tables of MSMS that are not empty, each within the tolerances of its search."""
        tolerances = [
            settings.tolerances(usual_tolerances(sign_of_low_resolution(r))) for r in runs
        ]
        parts = map(Fragments.of, runs, (own.fragments for own in tolerances))
        mz, charge = (
            np.concatenate([run[name].to_numpy() for run in runs])
            for name in ("precursor_mz", "precursor_charge")
        )
        fragments = Fragments._make(map(np.concatenate, zip(*parts, strict=True)))
        return cls(Precursors.of(mz, charge, tolerances[0].precursors), fragments)

    @property
    def size(self) -> int:
        return len(self.fragments.cells)


def _shifts(activation: str) -> tuple[float, float]:
    c_terminal, n_terminal = map(IonType, Activation(activation).series[:2])
    return n_terminal.shift, c_terminal.shift + WATER
