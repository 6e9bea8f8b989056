"""Matching peptides' fragments to peaks, and scoring the match by a likelihood ratio."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import expit

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.identify.scoring.intensities import CHARGE, ION_TYPES, Fragments, IntensityModel
from isoflow.identify.scoring.peaks import ISOTOPE_ROLES, Peaks

# The odds of seeing an ion, over those of its predicted height, for faint to strong peptides.
DEPTHS = np.array([0.3, 1.5, 7], np.float32)
SIGMAS_IN_TOLERANCE = 3.0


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
        names = ("peptide", "peak", "ion", "error", "predicted", "gain")
        return replace(self, **{name: getattr(self, name)[is_kept] for name in names})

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
class Annotator:
    peaks: Peaks
    intensities: IntensityModel = field(default_factory=IntensityModel)
    # How much likelier a true ion of charge 1 or 2 is on a peak of each role than on any peak.
    role_odds: FloatArray = field(default_factory=lambda: np.ones((2, len(ISOTOPE_ROLES))))

    def calibrated(self, fragments: Fragments, scan: IntArray) -> Self:
        """An annotator that has learned the run's fragmentation from confident PSMs' ions."""
        found = self.match(fragments, scan)
        heights = np.zeros(fragments.mz.shape)
        heights.flat[found.ion] = found.heights(self.peaks)
        counts = np.ones_like(self.role_odds)
        np.add.at(counts, (CHARGE[found.ion_type] - 1, self.peaks.role[found.peak]), 1)
        usual = np.bincount(self.peaks.role, minlength=len(ISOTOPE_ROLES)) + 1
        role_odds = counts / counts.sum(axis=1, keepdims=True) / (usual / usual.sum())
        intensities = IntensityModel.fit(fragments, heights)
        return replace(self, intensities=intensities, role_odds=role_odds)

    def match(self, fragments: Fragments, scan: IntArray) -> Annotation:
        peaks, logits = self.peaks, self.intensities.logits(fragments)
        odds, mz = np.exp(logits), fragments.mz.ravel()
        ion, peak = peaks.near(np.repeat(scan[fragments.peptide], len(ION_TYPES)), mz)
        bond, kind = np.divmod(ion, len(ION_TYPES))
        reach = peaks.tolerance.at(mz[ion])
        error = (peaks.mz[peak] - mz[ion]) / reach
        # Student's t with 3 degrees of freedom: faint peaks lie far out.
        falloff = (1 + (SIGMAS_IN_TOLERANCE * error) ** 2 / 3) ** 2
        closeness = 0.37 * SIGMAS_IN_TOLERANCE / reach / falloff
        role = self.role_odds[CHARGE[kind] - 1, peaks.role[peak]]
        support = odds.flat[ion] * closeness * role / peaks.density[peak]

        def by_peptide(values: FloatArray) -> FloatArray:
            return np.bincount(fragments.peptide, values.sum(axis=1), len(scan)).astype(float)

        found = Annotation(
            fragments.peptide[bond],
            peak,
            ion,
            error,
            expit(logits.flat[ion]),
            np.log1p(support[:, None] * DEPTHS),
            np.column_stack([-by_peptide(np.log1p(odds * depth)) for depth in DEPTHS]),
            np.sqrt(by_peptide((odds / (1 + odds)) ** 2)),
        )
        # Of a peptide's ions that fall on one peak, only the likeliest counts.
        order = np.argsort(-support, kind="stable")
        _, first = np.unique((found.peptide * len(peaks.mz) + peak)[order], return_index=True)
        return found.where(np.isin(np.arange(len(peak)), order[first], kind="table"))
