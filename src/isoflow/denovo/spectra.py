"""The MS/MS spectra to sequence, and what is known of their precursors."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import IntArray
from isoflow.core.columns import optional_column
from isoflow.core.errors import FileError
from isoflow.denovo.sequencer.peaks import usual_error
from isoflow.denovo.sequencer.query import Precursor, Scan
from isoflow.denovo.vocabulary import N_TERM, Vocabulary
from isoflow.identify.precursors.finder import NONE, FeatureFinder, Precursors
from isoflow.identify.psms.hits import MAX_ISOTOPE_ERROR
from isoflow.identify.resolution import sign_of_low_resolution
from isoflow.peptides.activation import Activation
from isoflow.peptides.masses import CARBON_13_STEP, PROTON
from isoflow.peptides.modifications import ISOBARIC_LABELS, SHIFTS

PICKED_ISOTOPES = range(MAX_ISOTOPE_ERROR + 1)
LIKELY_CHARGES = (2, 3, 4, 1)
LABELLED_SHARE = 0.5  # of the spectra show the ion of the whole label
SAMPLED_SPECTRA = 300
FEWEST_SAMPLED = 5


class UnsuitableSpectraError(FileError):
    """A sound file, but with nothing in it that can be sequenced."""


def high_resolution_spectra(path: Path, msms: pa.Table) -> pa.Table:
    """The MS/MS table of `path` without its ion-trap scans. Refuses one with none to sequence."""
    if not len(msms):
        remedy = "Give a run or an MGF that has some"
        raise UnsuitableSpectraError(path, "it has no MS/MS spectra", remedy)
    kept = msms.filter(pc.invert(msms["is_ion_trap"]))
    if sign := sign_of_low_resolution(kept if len(kept) else msms):
        cause = f"{sign}, and de novo sequencing needs fragment masses to about 20 ppm"
        remedy = "Search a database with these spectra, or record MS/MS in an Orbitrap or a TOF"
        raise UnsuitableSpectraError(path, cause, remedy)
    if not len(without_etd(kept)):
        cause = "its MS/MS scans of high resolution are all ETD, which gives no b and y ions"
        remedy = "Search a database with these spectra, or record them with HCD or EThcD"
        raise UnsuitableSpectraError(path, cause, remedy)
    return kept


def without_etd(msms: pa.Table) -> pa.Table:
    """The scans that have b and y ions. The sequencer would take c and z ions for those."""
    return msms.filter(pc.not_equal(msms["activation"], Activation.ETD.value))


def with_isobaric_label(vocabulary: Vocabulary, msms: pa.Table) -> Vocabulary:
    """Add the isobaric label that most spectra show, unless the N-terminus is modified."""
    if vocabulary.shift_of(N_TERM) or len(msms) < FEWEST_SAMPLED:
        return vocabulary
    sample = msms["mz"].take(np.arange(0, len(msms), len(msms) // SAMPLED_SPECTRA + 1)).to_numpy()
    for shift in map(SHIFTS.__getitem__, ISOBARIC_LABELS):
        ion = shift + PROTON
        if np.mean([(abs(mz - ion) < usual_error(ion)).any() for mz in sample]) >= LABELLED_SHARE:
            return vocabulary.with_label(shift)
    return vocabulary


def scans_of(msms: pa.Table, features: pa.Table | None) -> list[Scan]:
    """The spectra with their possible precursors: a linked feature's first, then the file's."""
    given = zip(msms["precursor_mz"].to_pylist(), msms["precursor_charge"].to_pylist(), strict=True)
    precursors = [[Precursor(mz, charge)] for mz, charge in given]
    if features is not None and len(features):
        rows = _linked_rows(msms, features)
        linked = features.select(["mz", "charge", "feature_id"]).take(rows[rows != NONE])
        for number, feature in zip(np.flatnonzero(rows != NONE), linked.to_pylist(), strict=True):
            precursors[number].insert(0, Precursor(**feature))
    return list(map(Scan, msms["mz"].to_numpy(), msms["intensity"].to_numpy(), precursors))


def _linked_rows(msms: pa.Table, features: pa.Table) -> IntArray:
    mz, charge, rt = (msms[n].to_numpy() for n in ("precursor_mz", "precursor_charge", "rt_min"))
    others = rt, optional_column(msms, "faims_cv"), optional_column(msms, "inv_k0")
    stated = [(np.maximum(charge, 1), isotope, charge > 0) for isotope in PICKED_ISOTOPES]
    guessed = [
        (np.full(len(mz), guess), isotope, charge <= 0)
        for isotope in PICKED_ISOTOPES[:2]
        for guess in LIKELY_CHARGES
    ]
    finder, rows = FeatureFinder(features), np.full(len(mz), NONE)
    for charges, isotope, applies in stated + guessed:
        found = finder.find(Precursors(mz - isotope * CARBON_13_STEP / charges, charges, *others))
        rows = np.where(applies & (rows == NONE), found, rows)
    return rows
