"""Sage's processing of spectra and its hyperscore, through sagepy."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.errors import MissingExtraError
from isoflow.identify.engines.peptide_index import shortlist
from isoflow.identify.engines.peptide_index.shortlist import Shortlists
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.activation import Activation
from isoflow.peptides.masses import AMMONIA, HYDROGEN

try:
    from sagepy import core as sage
    from sagepy.core.ion_series import IonType
    from sagepy_connector import (  # type: ignore[import-untyped]
        py_database,
        py_enzyme,
        py_peptide,
        py_scoring,
    )
except ModuleNotFoundError:
    raise MissingExtraError("Searching with Sage", "sagepy", "search") from None

CANDIDATES = 4  # for each precursor; the best may owe its score to another peptide's peaks
PEAKS, MAX_FRAGMENT_CHARGE = 150, 3
# What each pair of series weighs more than the b and y ions. The z ion is the radical.
PAIRS = {"by": (0.0, 0.0), "cz": (AMMONIA, HYDROGEN - AMMONIA)}
# Sage's z ion lacks a hydrogen. It counts down from the peptide's mass, so that gets one more.
ADDED_MASS = {"by": 0.0, "cz": HYDROGEN}
ANY_MASS = Tolerance(1000, "Da")  # the shortlist has seen to the precursor


class SageScorer:
    """Scores spectra of one activation against their shortlists."""

    def __init__(self, activation: Activation, tolerance: Tolerance) -> None:
        pairs = [pair for pair in PAIRS if pair[0] in activation.series]
        self.series = np.array([PAIRS[pair] for pair in pairs])
        self._kinds = {pair: [IonType(letter).get_py_ptr() for letter in pair] for pair in pairs}
        # At unit resolution isotopes do not show a fragment's charge, and chance matches abound.
        self._max_charge = 1 if tolerance.is_wide else MAX_FRAGMENT_CHARGE
        self._processor = sage.SpectrumProcessor(PEAKS, deisotope=not tolerance.is_wide)
        self._scorer = py_scoring.PyScorer(
            precursor_tolerance=_window(ANY_MASS),
            fragment_tolerance=_window(tolerance),
            max_fragment_charge=self._max_charge,
            min_matched_peaks=shortlist.MIN_MATCHES // len(pairs),
            min_isotope_err=0,
            max_isotope_err=0,
            report_psms=CANDIDATES if len(pairs) == 1 else shortlist.LENGTH,
            min_precursor_charge=0,  # each spectrum states one
            max_precursor_charge=0,
            override_precursor_charge=False,
            chimera=False,
            wide_window=False,
            annotate_matches=False,
            expected_mods=set(),
            score_type=py_scoring.PyScoreType("openmshyperscore"),
        )

    def processed(self, mz: FloatArray, intensity: FloatArray, precursor: tuple[float, int]) -> Any:
        """Sage's own form of a spectrum, whose precursor has this m/z and charge."""
        raw = sage.RawSpectrum(
            file_id=0,
            spec_id="",
            total_ion_current=float(intensity.sum()),
            precursors=[sage.Precursor(precursor[0], charge=precursor[1])],
            mz=mz.astype(np.float32),
            intensity=intensity.astype(np.float32),
        )
        return self._processor.process(raw).get_py_ptr()

    def fragment_masses(self, spectrum: Any, precursor_charge: int) -> FloatArray:
        """The masses that the peaks stand for at each charge that Sage will try, from 1 up."""
        charges = np.arange(1.0, min(max(precursor_charge - 1, 1), self._max_charge) + 1)
        return np.outer(charges, [peak.mass for peak in spectrum.peaks]).ravel()

    def best(
        self, spectrum: Any, a_peak: float, lists: Shortlists, forms: range
    ) -> list[tuple[int, float]]:
        """The best of these forms with their scores, given the mass of any peak of the spectrum.

        The hyperscore is the log of the matched intensity, plus a term for the number of matches
        in each series. Sage knows two series at a time, so the scores of two pairs are joined.
        """
        intensities, terms = defaultdict[int, float](float), defaultdict[int, float](float)
        for pair in self._kinds:
            for match in self._scorer.score(self._index(a_peak, lists, forms, pair), spectrum):
                form, intensity = forms[match.peptide_idx.idx], match.ms2_intensity
                intensities[form] += intensity
                terms[form] += match.hyperscore - math.log1p(intensity)
        scores = [(form, term + math.log1p(intensities[form])) for form, term in terms.items()]
        return sorted(scores, key=lambda scored: -scored[1])[:CANDIDATES]

    def _index(self, a_peak: float, lists: Shortlists, forms: range, pair: str) -> Any:
        """Sage scores the peptides that its index finds a peak for, so each is listed under one."""
        return py_database.PyIndexedDatabase(
            peptides=list(_peptides(lists, forms, ADDED_MASS[pair])),
            fragments=[py_database.PyTheoretical(place, a_peak) for place in range(len(forms))],
            ion_kinds=self._kinds[pair],
            min_value=[a_peak],
            potential_mods=[],
            bucket_size=shortlist.LENGTH,
            generate_decoys=False,
            decoy_tag="",
        )


def _peptides(lists: Shortlists, forms: range, added_mass: float) -> Iterator[Any]:
    position = py_enzyme.PyPosition.internal()
    for form in forms:
        sequence = lists.sequence(form)
        n_term, *shifts, c_term = lists.shifts[form, : len(sequence) + 2].tolist()
        mass = lists.masses[form] + added_mass
        yield py_peptide.PyPeptide(
            False, sequence, shifts, mass, 0, position, [], False, n_term, c_term
        )


def _window(tolerance: Tolerance) -> Any:
    bounds = {tolerance.unit.lower(): (-tolerance.value, tolerance.value)}
    return sage.Tolerance(**bounds).get_py_ptr()
