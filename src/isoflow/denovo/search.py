"""Sequence tag search: the peptides of a database that fit a masked peptide."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.compiled import compiled
from isoflow.denovo.masking import TAG, Masked
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.peptides.masses import LETTERS

K = 4  # letters in a k-mer
OTHER = len(LETTERS)  # between proteins, and for letters that are no single residue
BASE = OTHER + 1
TAG_TOLERANCE = 20e-6  # of the peptide's mass, which is what a tag's mass rests on
NO_FIT = -1
UNIQUE, SEVERAL, NO_HIT = "unique", "several", "none"


class Hits(NamedTuple):
    peptides: list[str]  # as the proteins spell them, so with I and L told apart
    proteins: list[str]
    decoys: int  # peptides that fit it reversed, an estimate of the random hits

    @property
    def outcome(self) -> str:
        return (NO_HIT, UNIQUE, SEVERAL)[min(len(self.peptides), 2)]


class ProteinIndex:
    """A k-mer index of sequences by protein name. Being sorted, it serves shorter keys too."""

    def __init__(self, proteins: Mapping[str, str]) -> None:
        self._names = list(proteins)
        self._text = "|".join(["", *proteins.values(), "|" * K])
        self._starts = offsets_of([len(sequence) + 1 for sequence in proteins.values()])
        codes = np.full(256, OTHER, np.uint8)
        codes[list(f"{LETTERS}I".encode())] = [*range(OTHER), LETTERS.index("L")]
        self._letters = codes[np.frombuffer(self._text.encode("ascii", "replace"), np.uint8)]
        self._offsets, self._positions = _index_kmers(self._letters)

    def search(self, masked: Masked, vocabulary: Vocabulary) -> Hits:
        """The peptides that fit. No enzyme rule holds, since missed ones are often not tryptic."""
        spans = self._spans(masked, vocabulary)
        decoys = self._spans(Masked(masked.tokens[::-1], masked.masses[::-1].copy()), vocabulary)
        owners = np.unique(np.searchsorted(self._starts, spans[:, 0]) - 1)
        names = [self._names[owner] for owner in owners]
        return Hits(self._peptides(spans), names, len(self._peptides(decoys)))

    def _peptides(self, spans: IntArray) -> list[str]:
        return sorted({self._text[start:stop] for start, stop in spans.tolist()})

    def _spans(self, masked: Masked, vocabulary: Vocabulary) -> IntArray:
        token_letters = vocabulary.embedding_ids[:, 0].copy()
        letters = np.where(masked.tokens == TAG, TAG, token_letters[masked.tokens])
        anchors = [(self._positions_of(letters[at:]), at) for at in np.flatnonzero(letters != TAG)]
        if not anchors:
            return np.empty((0, 2), np.int64)
        positions, anchor = min(anchors, key=lambda pair: len(pair[0]))
        tolerance = TAG_TOLERANCE * masked.masses.sum()
        pattern = _Pattern(letters, masked.masses, tolerance, token_letters, vocabulary.masses)
        return _fitting_spans(self._letters, positions, int(anchor), pattern)

    def _positions_of(self, letters: IntArray) -> IntArray:
        """Where the proteins have the k-mer that `letters` start with. A tag cuts it short."""
        kmer, span = 0, BASE**K
        for letter in letters[:K].tolist():
            if letter == TAG:
                break
            span //= BASE
            kmer += letter * span
        return self._positions[self._offsets[kmer] : self._offsets[kmer + span]]


class _Pattern(NamedTuple):
    letters: IntArray  # or TAG
    masses: FloatArray
    tolerance: float
    token_letters: IntArray
    token_masses: FloatArray


@compiled
def _index_kmers(letters: IntArray) -> tuple[IntArray, IntArray]:
    kmers = np.zeros(len(letters) - K, np.int32)
    offsets = np.zeros(BASE**K + 1, np.int64)
    for position in range(len(kmers)):
        for letter in letters[position : position + K]:
            kmers[position] = kmers[position] * BASE + letter
        offsets[kmers[position] + 1] += 1
    offsets = np.cumsum(offsets)
    positions, filled = np.empty(len(kmers), np.int32), offsets.copy()
    for position, kmer in enumerate(kmers):
        positions[filled[kmer]] = position
        filled[kmer] += 1
    return offsets, positions


@compiled
def _fitting_spans(text: IntArray, positions: IntArray, anchor: int, pattern: _Pattern) -> IntArray:
    spans, count = np.empty((len(positions), 2), np.int64), 0
    sums = np.empty(256)
    for position in positions:
        stop = _extend(text, position, anchor, 1, pattern, sums)
        if stop != NO_FIT:
            before = _extend(text, position - 1, anchor - 1, -1, pattern, sums)
            if before != NO_FIT:
                spans[count] = before + 1, stop
                count += 1
    return spans[:count]


@compiled
def _extend(
    text: IntArray, position: int, part: int, step: int, pattern: _Pattern, sums: FloatArray
) -> int:
    """The position beyond the pattern's end in one direction, or NO_FIT."""
    while 0 <= part < len(pattern.letters) and position != NO_FIT:
        if pattern.letters[part] == TAG:
            position = _cross_tag(text, position, pattern.masses[part], step, pattern, sums)
        else:
            position = position + step if text[position] == pattern.letters[part] else NO_FIT
        part += step
    return position


@compiled
def _cross_tag(
    text: IntArray, position: int, mass: float, step: int, pattern: _Pattern, sums: FloatArray
) -> int:
    """The position beyond the residues that add up to a tag's `mass`, or NO_FIT.

    `sums` is room for the masses that the residues so far can have, the unmodified one first.
    """
    sums[0], count = 0, 1
    while text[position] != OTHER and sums[:count].min() < mass:
        letter, before = text[position], count
        for token in range(OTHER, len(pattern.token_letters)):
            for number in range(before if pattern.token_letters[token] == letter else 0):
                total = sums[number] + pattern.token_masses[token]
                if count < len(sums) and not _has(sums[before:count], total, 1e-6):
                    sums[count], count = total, count + 1
        sums[:before] += pattern.token_masses[letter]
        position += step
        if _has(sums[:count], mass, pattern.tolerance):
            return position
    return NO_FIT


@compiled
def _has(values: FloatArray, wanted: float, tolerance: float) -> bool:
    for value in values:  # noqa: SIM110
        if abs(value - wanted) <= tolerance:
            return True
    return False
