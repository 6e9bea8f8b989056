"""Training labels for binned traces, from a simulation's ground truth."""

from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.detectors.published.binned_traces import BinnedTraces, bin_traces
from isoflow.detectors.published.images import View
from isoflow.detectors.published.rounds import FRAMES, walk
from isoflow.detectors.published.sequences import NONE, Sequences
from isoflow.detectors.training import snr_weights, weighted_sample
from isoflow.simulate.render import NO_ION, SimulatedMap
from isoflow.spectra.maps.tiling import Tile

ISOTOPE_CODES = 64  # more than an ion has isotopes
UNLABELLED = -100  # the class that torch's losses ignore


class LabelledTraces(NamedTuple):
    traces: BinnedTraces
    ion: IntArray  # the one that gives most of the trace's signal
    isotope: IntArray
    charge: IntArray  # 0 for noise, impurities, and ions that show no two neighbouring isotopes
    weight: FloatArray  # in sampling and in the loss

    @classmethod
    def of(cls, truth: SimulatedMap, tile: Tile) -> Self:
        traces, trace_of = bin_traces(tile)
        ion, isotope = _main_sources(truth, trace_of, len(traces.mz))
        code = np.where((ion != NO_ION) & (isotope >= 0), ion * ISOTOPE_CODES + isotope, -2)
        has_partner = np.isin(code + 1, code) | np.isin(code - 1, code)
        weight = snr_weights(traces.height / tile.statistics.noise[traces.apex])
        return cls(traces, ion, isotope, np.where(has_partner, truth.ions.charge[ion], 0), weight)

    def views(self, shape: View, count: int, rng: Generator) -> list[View]:
        """Views of this shape, each placed at random over a trace that is drawn by its weight."""
        chosen = weighted_sample(self.weight, count, rng)
        lows = self.traces.mz[chosen] - shape.pixel * rng.uniform(0, shape.columns - 1, len(chosen))
        tops = self.traces.apex_row[chosen] - rng.integers(0, shape.rows, len(chosen))
        tops = np.maximum(np.minimum(tops, self.traces.apex_row.max() + 1 - shape.rows), 0)
        positions = zip(lows.tolist(), tops.tolist(), strict=True)
        return [shape._replace(low=low, row=top) for low, top in positions]

    def are_monoisotopes(self, sequences: Sequences) -> IntArray:
        is_right = self.charge[sequences.trace] == sequences.charge
        return np.asarray(is_right & (self.isotope[sequences.trace] == 0))

    def rounds(self, sequences: Sequences, count: int, rng: Generator) -> tuple[IntArray, IntArray]:
        """A sample of the rounds that a faultless IsoGrouping would run: starts and classes."""
        _, round_class = walk(sequences, *self._round_classes(sequences))
        starts = np.flatnonzero((round_class != NONE) & (sequences.successor != NONE))
        starts = starts[weighted_sample(self.weight[sequences.trace[starts]], count, rng)]
        return starts, round_class[starts]

    def overlapping_rounds(
        self, sequences: Sequences, count: int, rng: Generator
    ) -> tuple[IntArray, IntArray]:
        """A sample of the rounds from every isotope, with two classes each.

        One is for starting a feature there, and one for lengthening a feature that has come so far.
        """
        opening, further = self._round_classes(sequences)
        further[self.charge[sequences.trace] != sequences.charge] = UNLABELLED
        starts = sequences.linked()
        starts = starts[weighted_sample(self.weight[sequences.trace[starts]], count, rng)]
        return starts, np.column_stack([opening, further])[starts]

    def _round_classes(self, sequences: Sequences) -> tuple[IntArray, IntArray]:
        ahead = sequences.traces_ahead(np.arange(len(sequences.trace)), FRAMES)
        is_same_ion = (ahead != NONE) & (self.ion[ahead] == self.ion[ahead[:, :1]])
        # An isotope that a stronger ion covers does not end the feature, if another follows.
        further = (is_same_ion * np.arange(FRAMES)).max(axis=1)
        return np.maximum(further, 1) * self.are_monoisotopes(sequences), further


def _main_sources(truth: SimulatedMap, trace_of: IntArray, count: int) -> tuple[IntArray, IntArray]:
    peaks = np.flatnonzero(trace_of >= 0)
    ion, isotope = truth.peak_ion[peaks, 0], truth.peak_isotope[peaks, 0]
    pair = trace_of[peaks] * (len(truth.ions) + 1) + ion - NO_ION
    _, example, which = np.unique(pair, return_index=True, return_inverse=True)
    signal = np.bincount(which, truth.peaks.intensity[peaks])
    trace = trace_of[peaks[example]]
    order = np.lexsort((-signal, trace))
    main = example[order[np.searchsorted(trace[order], np.arange(count))]]
    return ion[main], isotope[main]
