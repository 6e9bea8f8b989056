from itertools import combinations_with_replacement

import numpy as np
import pytest

from isoflow.cli.sequencing import vocabulary_of
from isoflow.core.errors import IsoflowError
from isoflow.denovo.sequencer.knapsack import knapsack_table, mass_error
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.peptides.notation import neutral_mass

TAG = "[+229.1629]"


@pytest.mark.parametrize(
    ("fixed", "variable", "peptide"),
    [
        ("Carbamidomethyl (C)", "Oxidation (M)", "AC[+57.0215]M[+15.9949]MK"),
        ("none", "Phospho (STY)", "S[+79.9663]SCY[+79.9663]T[+79.9663]R"),
        ("TMT6plex (K), TMT6plex (N-term)", "none", f"{TAG}-KAK".replace("K", f"K{TAG}")),
        ("Amidated (C-term)", "none", "PEPTLDE-[-0.9840]"),
    ],
)
def test_a_peptide_keeps_its_spelling_and_mass(fixed, variable, peptide):
    vocabulary = vocabulary_of(fixed, variable)
    masses = vocabulary.residue_masses(peptide)
    assert vocabulary.to_proforma(vocabulary.tokens_of(masses)) == peptide
    assert vocabulary.peptide_mass(masses) == pytest.approx(neutral_mass(peptide), abs=1e-3)


def test_residues_of_one_mass_are_one_token():
    vocabulary = vocabulary_of("none", "Deamidated (NQ)")
    tokens = vocabulary.tokens_of(vocabulary.residue_masses("IN[Deamidated]K"))
    assert (len(vocabulary.residues), vocabulary.to_proforma(tokens)) == (19, "LDK")


def test_a_foreign_modification_has_no_token():
    vocabulary = Vocabulary()
    assert vocabulary.tokens_of(vocabulary.residue_masses("[Carbamyl]-PEPK")) is None
    assert vocabulary.residue_masses("PEP[Unheard of]K") is None


def test_identifications_show_what_is_fixed():
    peptides = [f"{TAG}-AC[+45.9877]M[+15.9949]S[+79.9663]SK{TAG}"] * 6
    fitted = Vocabulary().fitted_to(peptides)
    assert dict(fitted.fixed) == {"C": 45.9877, "K": 229.1629, "N-term": 229.1629}
    assert Vocabulary().fitted_to(["ACK"] * 6).fixed == ()
    assert Vocabulary().fitted_to(peptides[:2]) == Vocabulary()


def test_a_variable_terminus_is_left_out_with_a_warning(caplog):
    assert vocabulary_of("none", "Acetyl (Protein N-term)") == Vocabulary((), ())
    assert "does not look for the variable modification Acetyl" in caplog.text


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        ("Oxidaton (M)", "Did you mean Oxidation"),
        ("Oxidation", "cannot be read"),
        ("-50 (G)", "under 50 Da"),
        ("+1.5 (ACDEFGHKLMNPQRST)", "Name fewer"),
    ],
)
def test_unusable_modifications_are_refused(variable, words):
    with pytest.raises(IsoflowError, match=words):
        vocabulary_of("none", variable)


def test_the_knapsack_gives_the_distance_to_the_nearest_sum():
    vocabulary = Vocabulary()
    sums = [
        sum(own) for n in range(6) for own in combinations_with_replacement(vocabulary.masses, n)
    ]
    table, sums = knapsack_table(vocabulary), np.array(sums)
    for mass in np.random.default_rng(0).uniform(50, 300, 200):
        assert abs(mass_error(table, mass)) == pytest.approx(abs(mass - sums).min(), abs=0.0015)
    assert mass_error(table, 57.0315) == pytest.approx(0.01, abs=0.001)
    assert mass_error(table, -3.0) == -3
