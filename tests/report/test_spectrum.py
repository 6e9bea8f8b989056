import numpy as np
import pytest

from isoflow.report.sections.spectrum import annotated


def labels(peptide, mz, intensity=None, is_ion_trap=False):
    intensity = np.array(intensity or [1.0] * len(mz))
    return annotated(peptide, 2, np.array(mz), intensity, is_ion_trap)["labels"]


@pytest.mark.parametrize(
    ("peptide", "peaks"),
    [
        ("PEPTIDEK", {147.1128: "y1", 227.1026: "b2", 300.0: "", 351.6845: "y6++"}),
        ("[+42.0106]-PEPTIDEK", {147.1128: "y1", 227.1026: "", 269.1132: "b2"}),
        ("AM[+15.9949]K", {219.0798: "b2", 278.1533: "", 294.1482: "y2"}),
        ("AS[+79.9663]K", {216.1343: "y2−P", 314.1112: "y2"}),
    ],
)
def test_ions_carry_their_modifications(peptide, peaks):
    assert labels(peptide, list(peaks)) == list(peaks.values())


def test_an_ion_takes_the_tallest_peak_within_its_analysers_tolerance():
    peaks = [147.113, 147.3], [1.0, 5.0]
    assert labels("PEPTIDEK", *peaks) == ["y1", ""]
    assert labels("PEPTIDEK", *peaks, is_ion_trap=True) == ["", "y1"]


def test_a_tall_precursor_does_not_flatten_the_fragments():
    mz, intensity = np.array([147.1128, 218.1499, 400.0]), np.array([10.0, 5.0, 1000.0])
    plot = annotated("PEPTAK", 2, mz, intensity, is_ion_trap=False)
    assert plot["labels"] == ["y1", "y2", ""]
    assert plot["percent"].tolist() == [100, 50, plot["cut_off"]]
