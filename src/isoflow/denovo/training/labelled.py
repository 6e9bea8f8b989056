"""Real spectra with their peptides: from an annotated MGF, or a run with its search results."""

import logging
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray
from isoflow.core.errors import FileError
from isoflow.denovo.sequencer.query import PRECURSOR_TOLERANCE, Precursor, Scan
from isoflow.denovo.spectra import high_resolution_spectra, scans_of, without_etd
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.detectors.run import features_of_spectra
from isoflow.identify.imported.results import import_psms
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.hits import MAX_ISOTOPE_ERROR
from isoflow.peptides.masses import CARBON_13_STEP, PROTON
from isoflow.peptides.notation import as_stated, bare_sequence
from isoflow.peptides.proforma import without_isoleucine
from isoflow.spectra.formats.mgf import read_mgf
from isoflow.spectra.msms import build_msms
from isoflow.spectra.reader import read_spectra

log = logging.getLogger(__name__)

TRAINING, CALIBRATION, TEST = "training", "calibration", "test"
SPLITS = (TRAINING, TRAINING, TRAINING, CALIBRATION, TEST)
ISOTOPE_ERRORS = range(-1, MAX_ISOTOPE_ERROR + 1)


class LabelledSpectrum(NamedTuple):
    scan: Scan  # with the precursors that sequencing would have to choose from
    peptide: str
    masses: FloatArray
    precursor: Precursor | None  # the observed one that fits the peptide, if any does

    @property
    def sequence(self) -> str:
        return without_isoleucine(bare_sequence(self.peptide))

    @property
    def split(self) -> str:
        """Training, calibration or test. The sequence alone decides, so all files agree."""
        return SPLITS[zlib.crc32(self.sequence.encode()) % 100 // 20]


@dataclass(frozen=True)
class Source:
    """The labelled spectra of one file."""

    name: str
    vocabulary: Vocabulary
    spectra: list[LabelledSpectrum]

    @classmethod
    def of(
        cls, path: Path, scans: Sequence[Scan], peptides: Sequence[str], vocabulary: Vocabulary
    ) -> Self:
        vocabulary, total = vocabulary.fitted_to(peptides), len(peptides)
        spectra = [
            LabelledSpectrum(scan, peptide, masses, _fitting(scan, vocabulary.peptide_mass(masses)))
            for scan, peptide in zip(scans, peptides, strict=True)
            if (masses := vocabulary.residue_masses(peptide)) is not None
        ]
        fitting = sum(spectrum.precursor is not None for spectrum in spectra)
        if not fitting or fitting < total / 2:
            cause = f"only {fitting:,} of its {total:,} peptides have their precursor's mass"
            remedy = "Write every modification, as in AC[+57.0215]M[Oxidation]K"
            raise FileError(path, cause, remedy)
        log.info(f"{path}: {total:,} peptides, {fitting:,} with their precursor's mass")
        return cls(path.name, vocabulary, spectra)

    def split(self, name: str) -> Self:
        return replace(self, spectra=[s for s in self.spectra if s.split == name])


def read_annotated(path: Path, vocabulary: Vocabulary) -> Source:
    """The spectra of an MGF file that have their peptide in a SEQ= line."""
    entries = [entry for entry in read_mgf(path) if entry.sequence]
    if not entries:
        raise FileError(path, "none of its spectra has a SEQ= line", "Give an annotated MGF file")
    peptides = pa.array([as_stated(entry.sequence) for entry in entries])
    msms = build_msms([entry.spectrum for entry in entries]).append_column("peptide", peptides)
    msms = _suitable(path, msms)
    return Source.of(path, scans_of(msms, None), msms["peptide"].to_pylist(), vocabulary)


def read_searched(
    path: Path,
    results: Sequence[Path],
    confidence: Confidence,
    vocabulary: Vocabulary,
    threads: int,
    accept_vendor_licenses: bool = False,
) -> Source:
    """The spectra of a run that have a PSM of this `confidence` in the `results` files."""
    spectra = list(read_spectra(path, {1, 2}, False, threads, accept_vendor_licenses))
    run = SearchedRun.of(path, spectra)
    msms = _suitable(path, run.msms)
    psms = pa.concat_tables([import_psms(file, confidence, run) for file in results])
    rows = pc.index_in(msms["native_id"], psms["native_id"])
    msms, peptides = msms.filter(rows.is_valid()), psms["peptide"].take(rows.drop_null())
    scans = scans_of(msms, features_of_spectra(path, spectra, threads))
    return Source.of(path, scans, peptides.to_pylist(), vocabulary)


def _suitable(path: Path, msms: pa.Table) -> pa.Table:
    kept = without_etd(high_resolution_spectra(path, msms))
    if left_out := len(msms) - len(kept):
        log.info(f"{path}: {left_out:,} ion-trap or ETD scans are left out")
    return kept


def _fitting(scan: Scan, mass: float) -> Precursor | None:
    for given in scan.precursors:
        charge = given.charge or max(round(mass / max(given.mz - PROTON, 1)), 1)
        for isotope in ISOTOPE_ERRORS:
            moved = Precursor(given.mz - isotope * CARBON_13_STEP / charge, charge)
            if abs(moved.mass - mass) <= PRECURSOR_TOLERANCE * mass:
                return moved
    return None
