import pytest
from searches import DEFAULTS, engine

from isoflow.core.errors import IsoflowError
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.modification_sites import parse_modifications


@pytest.mark.parametrize(
    ("typed", "understood"),
    [
        ("None", []),
        ("oxidation(M);Oxidation\N{NO-BREAK SPACE}(M),", ["Oxidation (M)"]),
        ("Phospho (ST), UNIMOD:4 (C)", ["Phospho (S)", "Phospho (T)", "Carbamidomethyl (C)"]),
        ("Label:13C(6)15N(2) (K)", ["Label:13C(6)15N(2) (K)"]),
        ("TMT10plex (Any N-terminus)", ["TMT6plex (N-term)"]),
        ("Acetyl (protein nterm)", ["Acetyl (Protein N-term)"]),
        ("−17.0265 (N-term Q), 14 (C-term)", ["-17.0265 (N-term Q)", "+14.0 (C-term)"]),
    ],
)
def test_modifications_as_people_type_them(typed, understood):
    assert list(map(str, parse_modifications(typed))) == understood


@pytest.mark.parametrize(
    ("name", "typed", "words"),
    [
        ("enzyme", "pepsin", "choose from Trypsin, "),
        ("missed_cleavages", "-1", "from 0 to 5"),
        ("digest", "semi", "choose from specific, "),
        ("min_peptide_length", "3", "from 4 to 63"),
        ("min_peptide_length", "41", "is above --max_peptide_length"),
        ("precursor_tolerance", "20", "a number and its unit"),
        ("precursor_tolerance", "20 Da", "at most 5 Da"),
        ("fragment_tolerance", "0 ppm", "above 0"),
        ("variable_mods", "Oxidation", "with its site"),
        ("variable_mods", "Oxidation (Met)", "'Met' is not a site"),
        ("variable_mods", "15,99 (M)", "not a mass shift"),
        ("variable_mods", "Carbamidomethyl (C)", "cannot be variable"),
        ("fixed_mods", "Methylthio (C), 57.02 (C)", "cannot both be fixed"),
        ("fixed_mods", "Gln->pyro-Glu (N-term Q)", "only be variable"),
    ],
)
def test_a_bad_setting_is_explained(name, typed, words):
    with pytest.raises(IsoflowError, match=words):
        SearchSettings.parse(DEFAULTS | {name: typed})


def test_all_problems_are_listed_at_once():
    with pytest.raises(IsoflowError, match=r"--enzyme is 'x'.*\n--missed_cleavages is 'y'"):
        SearchSettings.parse(DEFAULTS | {"enzyme": "x", "missed_cleavages": "y"})


def test_enzymes_and_tolerances_in_any_case():
    settings = SearchSettings.parse(DEFAULTS | {"enzyme": "lysc", "fragment_tolerance": ".6DA"})
    assert (settings.enzyme.name, settings.fragment_tolerance) == ("Lys-C", Tolerance(0.6, "Da"))


def test_an_unknown_name_is_refused_with_a_hint():
    with pytest.raises(IsoflowError, match="Did you mean Oxidation"):
        engine("comet", variable_mods="Oxydation (M)").check()


def test_a_rule_that_the_engine_cannot_serve_is_refused():
    with pytest.raises(IsoflowError, match="cannot filter the results of Comet"):
        engine("comet").check_rule(Confidence(rule="mascot_score"))


def test_mascots_results_are_known_to_lack_expectation_values():
    mascot = engine(
        "mascot", mascot_url="http://localhost", mascot_database="db", mascot_timeout="1"
    )
    with pytest.raises(IsoflowError, match="cannot filter the results of Mascot"):
        mascot.check_rule(Confidence(rule="expectation"))
