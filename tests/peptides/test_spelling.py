import math

import pytest

from isoflow.peptides.notation import bare_sequence, neutral_mass, parse_peptide
from isoflow.peptides.spelling import spell


@pytest.mark.parametrize(
    ("given", "fixed", "spelled"),
    [
        ("[-17.026]-QAK", [], "Q[-17.0265]AK"),
        ("Q[-17.027]AK", [], "Q[-17.0265]AK"),
        ("A[+229.163]K[TMT6plex]", [], "[+229.1629]-AK[+229.1629]"),
        ("K[+458.3259]R", [], "[+229.1629]-K[+229.1629]R"),
        ("A[+28.0313]R", [], "[+28.0313]-AR"),
        ("R[+28.0313]AK", [], "R[+28.0313]AK"),
        ("ACK", [], "[+36.0757]-AC[+57.0215]K[+36.0757]"),
        ("K[+42.01]R", [], "K[+42.0106]R"),
        ("n[+42.01]M[UNIMOD:35]Kc[-0.984]", [], "[+42.0106]-M[+15.9949]K-[-0.9840]"),
        ("ACK", [], "[+304.2071]-AC[+45.9877]K[+304.2071]"),
        ("ACKR", [], "AC[+57.0215]K[+8.0142]R[+10.0083]"),
        ("ACS(de)K", [], "AC[+57.0215]S[+0.9840]K"),
        ("ACK", [("n", 42.0106), ("C", 99.1)], "AC[+99.1000]K"),
        ("CC[+46.000]K", [("C", 99.1)], "C[+99.1000]C[+46.0000]K"),
        ("ASK", [], "[+79.9663]?ASK"),
        ("[Met-loss]-MASK", [], "ASK"),
        ("M[-131.04]ASK", [], "ASK"),
        ("M[UNIMOD:766]M[+15.995]K", [], "[+42.0106]-M[+15.9949]K"),
        ("[Acetyl]-M[Met-loss]ASK", [], "[+42.0106]-ASK"),
        ("[TMT6plex][Met-loss]-MAK[TMT6plex]", [], "[+229.1629]-AK[+229.1629]"),
        ("[Acetyl]-MASK", [], "[+42.0106]-MASK"),
    ],
)
def test_a_peptide_gets_one_spelling_with_the_engines_mass(given, fixed, spelled):
    assert spell(*parse_peptide(given)[:2], neutral_mass(spelled), fixed) == spelled


def test_a_residue_of_unknown_mass_keeps_the_declared_modifications():
    peptide = spell(*parse_peptide("XCK")[:2], 400, [("C", 57.02)])
    assert peptide == "XC[+57.0215]K"
    assert math.isnan(neutral_mass(peptide))


def test_nested_brackets_are_no_residues():
    assert bare_sequence("_(Acetyl (Protein N-term))AM(Oxidation (M))K_") == "AMK"
