"""Isotope groups: stretches of sequences that may be features, and their similarity scores."""

from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.sequences import NONE, Sequences
from isoflow.peptides.isotopes import AVERAGINE_ISOTOPES, averagine_shares
from isoflow.peptides.masses import PROTON

FAINTEST_SHARE = 0.002  # of the averagine envelope; what follows is another ion's


class Groups(NamedTuple):
    """Group i has `length[i]` isotopes of the sequences, from `start[i]` on."""

    start: IntArray
    length: IntArray

    @classmethod
    def at(cls, sequences: Sequences, starts: IntArray) -> "Groups":
        """A group at each start, as long as its sequence is or as a peptide of its mass can be."""
        expected = _averagine_envelopes(sequences, starts)
        longest = AVERAGINE_ISOTOPES - (expected[:, ::-1] >= FAINTEST_SHARE).argmax(axis=1)
        return cls(starts, longest).clipped(sequences)

    def select(self, rows: IntArray | BoolArray | slice) -> "Groups":
        return Groups(self.start[rows], self.length[rows])

    def members(self, sequences: Sequences) -> tuple[IntArray, IntArray, IntArray]:
        """Group by group, for each isotope: its group, its number in that, and the isotope."""
        length = np.minimum(self.length, AVERAGINE_ISOTOPES)
        return _members(sequences.successor, self.start, length)

    def clipped(self, sequences: Sequences) -> "Groups":
        """The groups, each cut short where its sequence ends."""
        group, _, _ = self.members(sequences)
        return Groups(self.start, np.bincount(group, minlength=len(self.start)))

    def coelution(self, sequences: Sequences) -> FloatArray:
        """Each group's mean cosine between the profiles of neighbouring isotopes."""
        link, _, isotope = Groups(self.start, self.length - 1).members(sequences)
        return np.bincount(link, sequences.coelution[isotope], len(self.start)) / (self.length - 1)

    def shape(self, sequences: Sequences) -> FloatArray:
        """Each group's cosine between its isotopes' areas and the averagine envelope."""
        group, number, isotope = self.members(sequences)
        mono = sequences.trace[self.start]
        areas = member_areas(sequences.traces, mono[group], sequences.trace[isotope])
        expected = _averagine_envelopes(sequences, self.start)
        product = np.bincount(group, areas * expected[group, number], len(mono))
        squares = np.bincount(group, areas**2, len(mono)) * (expected**2).sum(axis=1)
        return np.asarray(product / np.sqrt(squares))


def member_areas(traces: BinnedTraces, mono: IntArray, member: IntArray) -> FloatArray:
    """The signal of each `member` in the rows of its `mono`."""
    last = traces.row[mono] + np.diff(traces.offsets)[mono] - 1
    return areas_between(traces, member, traces.row[mono], last, np.ones(0))


@compiled
def areas_between(
    traces: BinnedTraces, trace: IntArray, first: IntArray, last: IntArray, durations: FloatArray
) -> FloatArray:
    """Each trace's signal from one row to another, times the rows' durations if any are given."""
    areas = np.zeros(len(trace))
    for i, member in enumerate(trace):
        shift = traces.offsets[member] - traces.row[member]
        stop = min(last[i] + 1, traces.offsets[member + 1] - shift)
        for row in range(max(first[i], traces.row[member]), stop):
            duration = durations[row] if len(durations) else 1
            areas[i] += traces.cell_intensity[row + shift] * duration
    return areas


def _averagine_envelopes(sequences: Sequences, starts: IntArray) -> FloatArray:
    mz = sequences.traces.mz[sequences.trace[starts]]
    return averagine_shares((mz - PROTON) * sequences.charge[starts])


@compiled
def _members(
    successor: IntArray, start: IntArray, length: IntArray
) -> tuple[IntArray, IntArray, IntArray]:
    members = np.empty((3, length.sum()), np.int64)
    count = 0
    for group, isotope in enumerate(start):
        for number in range(length[group]):
            if isotope == NONE:
                break
            members[0, count], members[1, count], members[2, count] = group, number, isotope
            count, isotope = count + 1, successor[isotope]
    return members[0, :count], members[1, :count], members[2, :count]
