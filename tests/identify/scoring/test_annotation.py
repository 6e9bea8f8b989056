"""Each scan is annotated with the ions of its own activation."""

import numpy as np
import pytest
from pyteomics.mass import fast_mass

from isoflow.identify.scoring.annotation import Annotator
from isoflow.identify.scoring.intensities import ION_TYPES, Fragments
from isoflow.identify.scoring.peaks import Peaks
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.activation import Activation
from isoflow.peptides.fragment_ions import Bonds, IonType
from isoflow.peptides.masses import AMMONIA, HYDROGEN, PROTON
from isoflow.peptides.residues import Residues
from isoflow.spectra.msms import build_msms
from isoflow.spectra.spectrum import Spectrum

PEPTIDE = "QLVS[+79.9663]DEHPFAGR"
TOLERANCE = Tolerance(10, "ppm")


def ladder(*ions):
    mz = Bonds.of(Residues.of([PEPTIDE])).mz(ions).ravel()
    return mz[np.isfinite(mz)]


def peaks_of(*scans, charge=3):
    """Each scan is its activation, and its peaks' heights by m/z."""
    precursor_mz = Residues.of([PEPTIDE]).neutral_masses()[0] / 3 + PROTON
    spectra = []
    for n, (activation, heights) in enumerate(scans):
        mz, intensity = np.array(sorted(heights.items())).T
        about = {"precursor_mz": precursor_mz, "precursor_charge": charge, "activation": activation}
        spectra.append(Spectrum(f"scan={n}", n, 2, 1.0, mz, intensity, True, **about))
    return Peaks.of(build_msms(spectra), TOLERANCE)


def matched_types(*scans):
    """For each scan, the ion type of each of the peptide's matches."""
    fragments = Fragments.of(Residues.of([PEPTIDE] * len(scans)), np.full(len(scans), 3))
    found = Annotator(peaks_of(*scans)).match(fragments, np.arange(len(scans)))
    return [[ION_TYPES[k] for k in found.ion_type[found.peptide == n]] for n in range(len(scans))]


def test_one_set_of_peaks_is_read_by_each_scans_activation():
    ions = b, c, z, lost = IonType("b"), IonType("c"), IonType("z"), IonType("y", loss="P")
    heights = dict.fromkeys(ladder(*ions), 100.0)
    found = matched_types(*((activation, heights) for activation in Activation))
    assert list(map(set, found)) == [{b, lost}, {c, z}, {b, c, z, lost}]


def test_a_peak_where_proline_would_have_broken_is_no_match():
    before_proline = fast_mass("PFAGR", ion_type="z-dot", charge=1)
    after_proline = fast_mass("FAGR", ion_type="z-dot", charge=1)
    scans = ((Activation.ETD, {mz: 100.0}) for mz in (before_proline, after_proline))
    assert matched_types(*scans) == [[], [IonType("z")]]


@pytest.mark.parametrize(("series", "hydrogens"), [("z", 1), ("c", -1)])
def test_an_ion_counts_once_in_the_taller_of_its_two_forms(series, hydrogens):
    plain, passed = IonType(series), IonType(series, hydrogens=hydrogens)
    mz = ladder(plain)[5]
    scans = [{mz: 100.0, mz + hydrogens * HYDROGEN: height} for height in (40.0, 250.0)]
    assert matched_types(*((Activation.ETD, scan) for scan in scans)) == [[plain], [passed]]


@pytest.mark.parametrize("charge", [3, 0])
def test_reduced_precursors_and_their_losses_are_no_fragments(charge):
    whole = Residues.of([PEPTIDE]).neutral_masses()[0] + 3 * PROTON
    unfragmented = [(whole - loss) / left for left in (1, 2) for loss in (-1, 0, AMMONIA, 59.05)]
    fragments = np.sort(ladder(IonType("z"))[[0, 5, -1]])
    heights = dict.fromkeys([whole / 3, *unfragmented], 1e4) | dict.fromkeys(fragments, 100.0)
    peaks = peaks_of((Activation.ETD, heights), (Activation.COLLISION, heights), charge=charge)
    assert peaks.mz[peaks.scan == 0] == pytest.approx(fragments)
    assert peaks.total == pytest.approx([300, 90_300])
