"""MSTracer's candidate isotope groups, and the scores that its two models take as input."""

from typing import NamedTuple, Self

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.isotope_groups import Groups, member_areas
from isoflow.detectors.published.sequences import Sequences, link_isotopes
from isoflow.spectra.maps.run_statistics import RunStatistics

SURROUNDING_MZ = 1.5
N_SCORES = 4


class Candidates(NamedTuple):
    sequences: Sequences
    groups: Groups

    @classmethod
    def of(cls, traces: BinnedTraces, statistics: RunStatistics) -> Self:
        """A group from every trace, at every charge at which it has a next isotope."""
        sequences = link_isotopes(traces, statistics)
        return cls(sequences, Groups.at(sequences, sequences.linked()))

    def for_conflicts(self) -> FloatArray:
        """The SVR's inputs: charge, count, co-elution and shape."""
        charge = self.sequences.charge[self.groups.start]
        return np.column_stack([np.log(charge), *self._similarities()])

    def for_quality(self) -> FloatArray:
        """The network's inputs: count, co-elution, shape, and the share of the local intensity."""
        sequences, groups = self
        group, _, isotope = groups.members(sequences)
        mono, member = sequences.trace[groups.start], sequences.trace[isotope]
        area = np.bincount(group, member_areas(sequences.traces, mono[group], member), len(mono))
        last = member[np.cumsum(groups.length) - 1]
        share = area / _surrounding_areas(sequences.traces, mono, last)
        return np.column_stack([*self._similarities(), np.log(share)]).astype(np.float32)

    def _similarities(self) -> list[FloatArray]:
        cosines = self.groups.coelution(self.sequences), self.groups.shape(self.sequences)
        # All that matters of a cosine lies just below 1, so that end is stretched.
        return [np.log(self.groups.length), *(-np.log(1.002 - cosine) for cosine in cosines)]


@compiled
def _surrounding_areas(traces: BinnedTraces, mono: IntArray, last: IntArray) -> FloatArray:
    areas = np.zeros(len(mono))
    end = traces.row + np.diff(traces.offsets)
    for group, first in enumerate(mono):
        start = np.searchsorted(traces.mz, traces.mz[first] - SURROUNDING_MZ)
        stop = np.searchsorted(traces.mz, traces.mz[last[group]] + SURROUNDING_MZ)
        for near in range(start, stop):
            for row in range(max(traces.row[first], traces.row[near]), min(end[first], end[near])):
                areas[group] += traces.cell_intensity[traces.offsets[near] + row - traces.row[near]]
    return areas
