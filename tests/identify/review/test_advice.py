"""What the review advises, for samples whose preparation is known."""

import re
import shlex
from dataclasses import replace

import pyarrow as pa
import pytest
from drawn_digests import ANYWHERE, Preparation, database_of, drawn_proteins
from searches import DEFAULTS

from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.review import inquiry
from isoflow.identify.review.advice import advise
from isoflow.peptides.activation import Activation

PROTEINS = drawn_proteins()
CAM, TMT = "Carbamidomethyl (C)", "TMT6plex (K), TMT6plex (N-term)"
SILAC = "Label:13C(6)15N(2) (K), Label:13C(6)15N(4) (R)"
GLU_C = r"(?<=[DE])(?!P)"


def advice_on(*runs, proteins=PROTEINS, **typed):
    return advise(runs, len(runs), database_of(proteins), SearchSettings.parse(DEFAULTS | typed))


def also(modifications):
    return {"variable_mods": f"Oxidation (M), {modifications}"}


FAULTS = {
    "another alkylation": (Preparation(), {"fixed_mods": "Methylthio (C)"}, {"fixed_mods": CAM}),
    "no alkylation": (Preparation(fixed="none"), {}, {"fixed_mods": "none"}),
    "a missing label": (Preparation(fixed=f"{CAM}, {TMT}"), {}, {"fixed_mods": f"{CAM}, {TMT}"}),
    "an absent label": (Preparation(), {"fixed_mods": f"{TMT}, {CAM}"}, {"fixed_mods": CAM}),
    "a label and an alkylation": (
        Preparation(fixed=f"{TMT}, Methylthio (C)"),
        {},
        {"fixed_mods": f"{TMT}, Methylthio (C)"},
    ),
    "a label and an enzyme": (
        Preparation(GLU_C, f"{CAM}, {TMT}"),
        {},
        {"fixed_mods": f"{CAM}, {TMT}", "enzyme": "Glu-C"},
    ),
    "heavy SILAC": (Preparation(fixed=f"{CAM}, {SILAC}"), {}, {"fixed_mods": f"{CAM}, {SILAC}"}),
    "mixed SILAC": (Preparation(some=SILAC), {}, also(SILAC)),
    "mostly heavy SILAC": (Preparation(some=SILAC, share=0.75), {}, also(SILAC)),
    "not Glu-C": (Preparation(), {"enzyme": "Glu-C"}, {"enzyme": "Trypsin"}),
    "not Lys-C": (Preparation(), {"enzyme": "Lys-C"}, {"enzyme": "Trypsin"}),
    "Glu-C": (Preparation(GLU_C), {}, {"enzyme": "Glu-C"}),
    "Asp-N": (Preparation("(?=D)"), {}, {"enzyme": "Asp-N"}),
    "chymotrypsin": (Preparation("(?<=[FLWY])(?!P)"), {}, {"enzyme": "Chymotrypsin"}),
    "missed cleavages": (Preparation(), {"missed_cleavages": "0"}, {"missed_cleavages": "2"}),
    "truncated peptides": (Preparation(truncated=0.4), {}, {"digest": "semi-specific"}),
    "immunopeptides": (
        Preparation(ANYWHERE, lengths=(8, 12)),
        {},
        {"digest": "non-specific", "min_peptide_length": "8", "max_peptide_length": "12"},
    ),
    "no enzyme": (
        Preparation(ANYWHERE),
        {},
        {"digest": "non-specific", "min_peptide_length": "7", "max_peptide_length": "25"},
    ),
    "enriched phosphopeptides": (
        Preparation(some="Phospho (ST)", share=1),
        {},
        also("Phospho (STY)"),
    ),
    **{
        mods: (Preparation(some=mods, share=share), {}, also(mods))
        for mods, share in [
            ("Deamidated (NQ)", 0.3),
            ("Carbamyl (N-term)", 0.2),
            ("Acetyl (K)", 0.5),
        ]
    },
    "an ion trap": (Preparation(is_ion_trap=True), {"fixed_mods": "none"}, {"fixed_mods": CAM}),
    "ETD": (Preparation(activation=Activation.ETD), {"fixed_mods": "none"}, {"fixed_mods": CAM}),
}


@pytest.mark.parametrize(("preparation", "typed", "flags"), FAULTS.values(), ids=FAULTS)
def test_a_fault_gets_the_flags_that_mend_it_and_then_no_more(preparation, typed, flags):
    msms = preparation.msms(PROTEINS)
    advice = advice_on(msms, **typed)
    assert advice.flags == flags
    words = shlex.split(re.search(r"with (--.*) -resume", advice.text)[1])
    assert dict(zip(words[::2], words[1::2], strict=True)) == {
        f"--{n}": v for n, v in flags.items()
    }
    assert not advice_on(msms, **typed | flags).flags


def test_a_modification_that_few_peptides_can_carry_needs_a_larger_sample():
    msms = Preparation(some="Gln->pyro-Glu (N-term Q)", share=1).msms(PROTEINS, 2000)
    assert advice_on(msms).flags == also("Gln->pyro-Glu (N-term Q)")


def test_proteins_that_show_only_a_modified_peptide_are_found(monkeypatch):
    monkeypatch.setattr(inquiry, "LIKELY_RESIDUES", 200 * 300)
    proteins = drawn_proteins(3000)
    plain = Preparation().msms(proteins[:60], 200)
    enriched = Preparation(some="Phospho (S)", share=1).msms(proteins[-60:], 40)
    assert advice_on(plain, enriched, proteins=proteins).flags == also("Phospho (STY)")


@pytest.mark.parametrize(
    ("preparation", "flags"),
    [
        (Preparation(truncated=0.3), {"digest": "semi-specific"}),
        (Preparation(some="Deamidated (NQ)", share=0.2), also("Deamidated (NQ)")),
    ],
)
def test_a_fault_shows_where_each_protein_has_about_one_peptide(preparation, flags, monkeypatch):
    monkeypatch.setattr(inquiry, "LIKELY_RESIDUES", 200 * 300)
    proteins = drawn_proteins(600)
    msms = replace(preparation, present=600).msms(proteins, 600)
    assert advice_on(msms, proteins=proteins).flags == flags


def test_the_warning_names_the_finding_and_the_gain():
    """Cysteine is 2.3% of the residues, so a peptide of 13 has none with a chance of 74%."""
    text = advice_on(Preparation().msms(PROTEINS, 1000), fixed_mods="Methylthio (C)").text
    assert "show carbamidomethylation of cysteine." in text
    assert int(re.search(r"about (\d+)% more peptides", text)[1]) == pytest.approx(35, abs=10)


@pytest.mark.parametrize("seed", range(3))
def test_proteins_of_another_organism_give_no_advice(seed):
    msms = Preparation(is_ion_trap=seed == 0).msms(PROTEINS, 1000, seed)
    assert not advice_on(msms, proteins=drawn_proteins(seed=seed + 1)).flags


@pytest.mark.parametrize(
    "preparation", [Preparation(some="Deamidated (N)", share=0.03), Preparation(truncated=0.05)]
)
def test_a_small_gain_is_not_worth_a_warning(preparation):
    assert not advice_on(preparation.msms(PROTEINS, 1000)).flags


def test_a_wrong_isotope_is_not_taken_for_deamidation():
    msms = Preparation().msms(PROTEINS)
    mz = msms["precursor_mz"].to_numpy().copy()
    mz[::2] += 1.00335 / 2
    column = msms.schema.get_field_index("precursor_mz")
    assert not advice_on(msms.set_column(column, "precursor_mz", pa.array(mz))).flags


def test_a_mass_stands_for_its_name_and_the_users_other_modifications_stay():
    msms = Preparation(some="Phospho (S)").msms(PROTEINS)
    advice = advice_on(msms, fixed_mods="+57.0215 (C)", variable_mods="+15.9949 (MW)")
    assert advice.flags == {"variable_mods": "+15.9949 (MW), Phospho (STY)"}


def test_runs_of_both_resolutions_are_reviewed_together_and_empty_ones_are_passed_over():
    high, low = (Preparation(is_ion_trap=n > 0).msms(PROTEINS, 200, n) for n in range(2))
    advice = advice_on(high, high.slice(0, 0), low, fixed_mods="none")
    assert advice.flags == {"fixed_mods": CAM}
    assert "400 spectra of run_0 and run_1" in advice.text


def test_a_vast_search_space_is_tried_on_fewer_proteins(monkeypatch):
    monkeypatch.setattr(inquiry, "WHOLE_SEARCH", inquiry.TRIAL)
    msms = replace(Preparation(ANYWHERE), fixed="none").msms(PROTEINS)
    advice = advice_on(msms, digest="non-specific", **also("Phospho (STY)"))
    assert advice.flags == {"fixed_mods": "none"}
    assert "against the likeliest proteins" in advice.text


def test_what_cannot_be_reviewed_is_said():
    msms = Preparation().msms(PROTEINS, 30)
    assert "needs MS/MS spectra of DDA" in advice_on(msms.slice(0, 0)).text
    assert "Unimod lacks Our tag (K)" in advice_on(msms, fixed_mods="Our tag (K)").text
