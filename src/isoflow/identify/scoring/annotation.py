"""Matching peptides' fragments to peaks, and scoring the match by a likelihood ratio."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import expit

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, are_highest
from isoflow.identify.scoring.intensities import (
    CHARGE,
    ION_TYPES,
    IS_TRANSFERRED,
    UNTRANSFERRED,
    Fragments,
    IntensityModel,
)
from isoflow.identify.scoring.peaks import ISOTOPE_ROLES, Peaks
from isoflow.peptides.activation import Activation

# The odds of seeing an ion, over those of its predicted height, for faint to strong peptides.
DEPTHS = np.array([0.3, 1.5, 7], np.float32)
SIGMAS_IN_TOLERANCE = 3.0
OF_MATCHES = ("peptide", "peak", "ion", "error", "predicted", "gain")  # in an `Annotation`


@dataclass(frozen=True)
class Annotation:
    """Peptides held against a scan each. The arrays up to `gain` have a row for each match."""

    peptide: IntArray
    peak: IntArray
    ion: IntArray  # its position in the flattened `Fragments.mz`
    error: FloatArray  # as a share of the tolerance
    predicted: FloatArray
    gain: FloatArray  # to the log-likelihood ratio, at each of DEPTHS
    if_unmatched: FloatArray  # for each peptide: its log-likelihood ratio without any match
    predicted_norm: FloatArray  # for each peptide, over all its ions

    def __len__(self) -> int:
        return len(self.if_unmatched)

    @property
    def ion_type(self) -> IntArray:
        return self.ion % len(ION_TYPES)

    def where(self, is_kept: BoolArray) -> Self:
        """The annotation with only these matches."""
        return replace(self, **{name: getattr(self, name)[is_kept] for name in OF_MATCHES})

    def sum(self, values: np.ndarray | None = None) -> FloatArray:
        """Add up a value of each match, by peptide."""
        return np.bincount(self.peptide, values, len(self)).astype(float)

    def scores(self, peptides: IntArray) -> FloatArray:
        """These peptides' log-likelihood ratios against chance, averaged over DEPTHS."""
        gains = np.array([self.sum(gain)[peptides] for gain in self.gain.T])
        by_depth = self.if_unmatched[peptides].T + gains
        return np.asarray(np.logaddexp.reduce(by_depth) - np.log(len(DEPTHS)))

    def heights(self, peaks: Peaks) -> FloatArray:
        """The root of each match's share of its peptide's tallest."""
        intensity, tallest = peaks.intensity[self.peak], np.zeros(len(self), np.float32)
        np.maximum.at(tallest, self.peptide, intensity)
        return np.asarray(np.sqrt(intensity / tallest[self.peptide]))


@dataclass(frozen=True)
class Fragmentation:
    """What the ions of one activation look like in a run."""

    intensities: IntensityModel
    # How much likelier a true ion of charge 1 or 2 is on a peak of each role than on any peak.
    role_odds: FloatArray = field(default_factory=lambda: np.ones((2, len(ISOTOPE_ROLES))))


@dataclass(frozen=True)
class Annotator:
    """Holds peptides against scans, looking in each for the ions of its own activation."""

    peaks: Peaks
    fragmentations: tuple[Fragmentation, ...] = tuple(
        Fragmentation(IntensityModel(activation)) for activation in Activation
    )

    def calibrated(self, fragments: Fragments, scan: IntArray) -> Self:
        """An annotator that has learned the run's fragmentation from confident PSMs' ions."""
        peaks, found = self.peaks, self.match(fragments, scan)
        heights = np.zeros(fragments.mz.shape)
        heights.flat[found.ion] = found.heights(peaks)

        def learned(known: Fragmentation) -> Fragmentation:
            is_alike = peaks.activation == known.intensities.activation
            if not len(bonds := np.flatnonzero(is_alike[scan][fragments.peptide])):
                return known
            own, counts = found.where(is_alike[scan][found.peptide]), np.ones_like(known.role_odds)
            np.add.at(counts, (CHARGE[own.ion_type] - 1, peaks.role[own.peak]), 1)
            usual = np.bincount(peaks.role[is_alike[peaks.scan]], minlength=len(ISOTOPE_ROLES)) + 1
            role_odds = counts / counts.sum(axis=1, keepdims=True) / (usual / usual.sum())
            return Fragmentation(known.intensities.fitted(fragments, bonds, heights), role_odds)

        return replace(self, fragmentations=tuple(map(learned, self.fragmentations)))

    def match(self, fragments: Fragments, scan: IntArray) -> Annotation:
        """The matches of each peptide of `fragments` in its `scan`."""
        parts = [self._match(known, fragments, scan) for known in self.fragmentations]
        return Annotation(
            **{name: np.concatenate([getattr(p, name) for p in parts]) for name in OF_MATCHES},
            if_unmatched=np.sum([part.if_unmatched for part in parts], axis=0),
            predicted_norm=np.sum([part.predicted_norm for part in parts], axis=0),
        )

    def _match(self, known: Fragmentation, fragments: Fragments, scan: IntArray) -> Annotation:
        """As `match` for the scans of one activation, with zeros for the other peptides."""
        peaks, columns = self.peaks, known.intensities.columns
        is_alike = peaks.activation[scan] == known.intensities.activation
        bonds = np.flatnonzero(is_alike[fragments.peptide])
        peptide, logits = fragments.peptide[bonds], known.intensities.logits(fragments, bonds)
        odds, mz = np.exp(logits), fragments.mz[np.ix_(bonds, columns)].ravel()
        ion, peak = peaks.near(np.repeat(scan[peptide], len(columns)), mz)
        bond, kind = ion // len(columns), columns[ion % len(columns)]
        reach = peaks.tolerance.at(mz[ion])
        error = (peaks.mz[peak] - mz[ion]) / reach
        # Student's t with 3 degrees of freedom: faint peaks lie far out.
        falloff = (1 + (SIGMAS_IN_TOLERANCE * error) ** 2 / 3) ** 2
        closeness = 0.37 * SIGMAS_IN_TOLERANCE / reach / falloff
        role = known.role_odds[CHARGE[kind] - 1, peaks.role[peak]]
        support = odds.flat[ion] * closeness * role / peaks.density[peak]

        def by_peptide(values: FloatArray) -> FloatArray:
            return np.bincount(peptide, values.sum(axis=1), len(scan)).astype(float)

        found = Annotation(
            peptide[bond],
            peak,
            bonds[bond] * len(ION_TYPES) + kind,
            error,
            expit(logits.flat[ion]),
            np.log1p(support[:, None] * DEPTHS),
            np.column_stack([-by_peptide(np.log1p(odds * depth)) for depth in DEPTHS]),
            np.sqrt(by_peptide((odds / (1 + odds)) ** 2)),
        )
        # Of a peptide's ions that fall on one peak, only the likeliest counts.
        found = found.where(are_highest(support, found.peptide * len(peaks.mz) + peak))
        if not IS_TRANSFERRED[columns].any():
            return found
        # With and without the hydrogen, an ion would also match any peak and its isotope.
        either_form = found.ion - found.ion_type + UNTRANSFERRED[found.ion_type]
        return found.where(are_highest(peaks.intensity[found.peak], either_form))
