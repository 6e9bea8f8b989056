"""The one parser, and the one fragment ladder."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics.mass import calculate_mass, fast_mass

from isoflow.peptides.enzymes import parse_enzyme
from isoflow.peptides.fragment_ions import Bonds, IonType, y_and_b
from isoflow.peptides.notation import neutral_mass, parse_peptide, readings
from isoflow.peptides.proforma import proforma
from isoflow.peptides.residues import Residues

SHIFTS = st.sampled_from([0, 0, 0, 15.9949, -17.0265, 79.9663, 229.1629, 33.3333])


@given(st.lists(st.tuples(st.sampled_from("ACEIKMQRSUX"), SHIFTS), min_size=1), SHIFTS, SHIFTS)
def test_what_we_write_reads_back_the_same_by_the_short_way_and_the_long(sites, n_term, c_term):
    text = proforma(*zip(*sites, strict=True), n_term, c_term)
    by_the_long_way = readings(f" {text}")
    assert by_the_long_way == readings(text) == (parse_peptide(text),)
    assert parse_peptide(text).sequence == "".join(residue for residue, _ in sites)
    total = n_term + c_term + sum(shift for _, shift in sites)
    assert sum(parse_peptide(text).shifts) == pytest.approx(total, abs=0.01)


def test_every_notation_has_a_mass_and_what_is_unknown_has_none():
    mass = fast_mass("AMK") + 15.9949
    for text in ("AM[+15.9949]K", "_AM(Oxidation (M))K_", "K.AM[147]K.A", "[+15.9949]?AMK"):
        assert neutral_mass(text) == pytest.approx(mass, abs=1e-4)
    assert all(math.isnan(neutral_mass(text)) for text in ("AM[what]K", "AXK", "", "12"))


def test_residues_carry_every_kind_of_shift():
    peptides = [
        "[+229.1629]-AIK[+229.1629]",
        "Q[-17.0265]UM[+15.9949]",
        "GG-[-0.9840]",
        "[+1.5]?AK",
    ]
    residues = Residues.of(peptides)
    assert residues.lengths.tolist() == [3, 3, 2, 2]
    assert residues.neutral_masses() == pytest.approx(list(map(neutral_mass, peptides)))
    assert residues.shifts[:3] == pytest.approx([229.1629, 0, 229.1629])


@pytest.mark.parametrize("ion", [*y_and_b(), *y_and_b(2), IonType("a"), IonType("y", 1, "NH3")])
def test_ions_have_the_masses_that_pyteomics_gives(ion):
    peptides, kind = ["PEPTIDEK", "GR"], ion.series + (f"-{ion.loss}" if ion.loss else "")
    pieces = [p[n:] if ion.is_c_terminal else p[:n] for p in peptides for n in range(1, len(p))]
    expected = [fast_mass(piece, ion_type=kind, charge=ion.charge) for piece in pieces]
    assert Bonds.of(Residues.of(peptides)).mz([ion]).ravel() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("ion", "kind", "label"),
    [
        (IonType("c"), "c", "c3"),
        (IonType("z", 2), "z-dot", "z3++"),
        (IonType("z", hydrogens=1), "z-dot", "z3+H"),
        (IonType("c", hydrogens=-1), "c", "c3−H"),
    ],
)
def test_electrons_break_every_bond_but_that_before_proline(ion, kind, label):
    pieces = ["AGPEK"[n:] if ion.is_c_terminal else "AGPEK"[:n] for n in range(1, 5)]
    expected = [fast_mass(piece, ion_type=kind, charge=ion.charge) for piece in pieces]
    expected = np.array(expected) + ion.hydrogens * calculate_mass(formula="H")
    expected[1] = np.nan
    mz = Bonds.of(Residues.of(["AGPEK"])).mz([ion]).ravel()
    assert mz == pytest.approx(expected, abs=1e-6, nan_ok=True)
    assert ion.label(3) == label


def test_only_a_fragment_with_phosphoserine_or_threonine_loses_phosphoric_acid():
    bonds = Bonds.of(Residues.of(["AS[+79.9663]GK", "AY[+79.9663]K"]))
    y, b = (bonds.mz(y_and_b()) - bonds.mz(y_and_b(loss="P"))).T.round(3)
    np.testing.assert_array_equal(y, [97.977, np.nan, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(b, [np.nan, 97.977, 97.977, np.nan, np.nan])


def test_an_enzyme_counts_the_sites_inside_a_peptide():
    assert parse_enzyme("trypsin").missed_cleavages("AKPGRKLK") == 2
    assert parse_enzyme("Lys-N").missed_cleavages("KAGKL") == 1
