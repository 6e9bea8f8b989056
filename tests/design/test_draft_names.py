"""What is guessed from runs' names, in the styles in which laboratories write them."""

import re
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isoflow.design.draft.guesses import Guess, guess_design
from isoflow.tabular.text import folded

# Injected in a mixed order, so that no counter follows the conditions.
INJECTIONS = [("KO", 1), ("WT", 1), ("WT", 2), ("KO", 2), ("KO", 3), ("WT", 3)]
WELLS = ["A11", "A12", "B1", "B2", "B3", "C1"]


def expanded(pattern):
    """The names that a shell would make of {a,b}."""
    words = (re.split(r"[{}]", word) for word in pattern.split())
    choices = ([part.split(",") for part in parts] for parts in words)
    return ["".join(parts) for word in choices for parts in product(*word)]


@pytest.mark.parametrize(
    "style",
    [
        "{c}_{r}",
        "{c}{r}",
        "{c}-{r:02}",
        "{c}.{r}",
        "{c} {r}",
        "{c} ({r})",
        "{c}_rep{r}",
        "{c}_Rep_{r}",
        "{c}_R{r}",
        "{c}_BR{r}",
        "{c}_{letter}",
        "{c}_rep{letter}",
        "{r}_{c}",
        "rep{r}_{c}",
        "mouse{r}_{c}",
        "{c}_{n}",
        "{n:03}_{c}",
        "S{n}_{c}",
        "{c}_inj{n}",
        "{c}_{well}",
        "{well}_{c}_{r}",
        "{c}_F{n}",
        "20240312_QE2_JS_HeLa_DDA_{c}_{r}",
        "202403{day}_QE2_JS_HeLa_{c}_{r}_120min",
        "2403{day}_Exploris480_{n:02}_AB_{c}_R{r}_200ng",
        "2024-03-{day}_Lumos_{c}_{r}",
        "{day}Mar2024_{c}_{r}",
        "{day}032024_{c}_{r}",
        "20240312_QE{qe}_JS_{c}_{r}",
        "JS{counter}_HEK293_{c}_{r}",
        "HEK293T_{c}{r}_{counter}",
        "20240312_EXPL1_nLC3_MaMa_SA_{c}_{well}_{r:02}",
        "{c}_{r}_S1-{well}_1_{counter}",
        "20240312_TIMS2_{c}_rep{r}_Slot2-{n}_1_{counter}",
        "{c}_{r}_R{well}_01_{counter}",
        "{c}_S1-{well}_1_{counter}",
        "{c}_{r}_202403{day}10150{n}",
        "LFQ_Orbitrap_DDA_Condition_{c}_Sample_Alpha_{r:02}",
        "P1234_{c}_{r}_HCD_MS2",
    ],
)
def test_numbered_repeats_are_separate_samples_of_a_condition(style):
    names = [
        style.format(
            c=c, r=r, n=n, letter="ABC"[r - 1], well=well, day=11 + r, counter=1230 + n, qe=n % 2
        )
        for n, ((c, r), well) in enumerate(zip(INJECTIONS, WELLS, strict=True), 1)
    ]
    guesses = guess_design(names)
    assert [guess[1:] for guess in guesses] == [(c, "", "", "sample") for c, _ in INJECTIONS]
    assert len({guess.sample for guess in guesses}) == len(names)


@pytest.mark.parametrize(
    ("pattern", "conditions"),
    [
        ("HeLa_{A,B}{1,2}", "{A,A,B,B}"),
        ("{ctrl,drug_low,drug_high}_{1,2}", "ctrl ctrl drug_low drug_low drug_high drug_high"),
        ("{drug,no_drug}_{1,2}", "drug drug no_drug no_drug"),
        ("{WT,KO}_{0h,24h}_{1,2}", "WT_{0h,0h,24h,24h} KO_{0h,0h,24h,24h}"),
        ("{WT,KO}_day_{1,2}_{1,2}", "WT_day{1,1,2,2} KO_day{1,1,2,2}"),
        ("UPS1_{0.5,50}fmol_R{1,2}", "{0.5,0.5,50,50}fmol"),
        ("dose_{1,2}_{1,2}", "dose_{1,1,2,2}"),
        ("{MCF7,A549}_{1,2}", "MCF7 MCF7 A549 A549"),
        ("{MCF7,A549}_00{1} {MCF7,A549}_00{2}", "MCF7 A549 MCF7 A549"),
        ("CD4{+,-}_{1,2}", "CD4{+,+,-,-}"),
        ("{KO_WT,WT_KO}_{1,2}", "KO_WT KO_WT WT_KO WT_KO"),
        ("HeLa_{Lumos,Astral}_rep{1,2}", "Lumos Lumos Astral Astral"),
        ("WT_1 wt_2 KO_1 ko_2", "WT WT KO KO"),
        ("WT_{1,2,3} KO_1", "WT WT WT KO"),
        ("{WT,KO}_pool_{1,2}", "WT WT KO KO"),
        ("{WT,KO}_{F,M}{1,2}", "WT_{F,F,M,M} KO_{F,F,M,M}"),
        ("{Müller,对照}_{1,2}", "Müller Müller 对照 对照"),
        ("JS_{WT,KO}_{1,2}_DDA test", "WT WT KO KO -"),
        ("{WT,KO}_{0,30,60}", "- - - - - -"),
        ("{WT,KO}_day{1,2}", "- - - -"),
        ("HeLa_{1,2,3}", "- - -"),
        ("{1,2,3}", "- - -"),
        ("2024031{1,2}", "- -"),
        ("liver brain", "- -"),
        ("bsa{1,2} hek_{1,2} qe_bsa", "bsa bsa hek hek -"),
    ],
)
def test_conditions(pattern, conditions):
    guesses = guess_design(expanded(pattern))
    assert [guess.condition or "-" for guess in guesses] == expanded(conditions)
    assert len({guess.sample for guess in guesses}) == len(guesses)
    assert {guess[2:] for guess in guesses} == {("", "", "sample")}


@pytest.mark.parametrize(
    "style",
    [
        "{s}_F{f:02}",
        "{s}_frac{f}",
        "{s}_Fraction_{f}",
        "{s}_fr{f}",
        "{s}F{f}",
        "F{f}_{s}",
        "20240312_QE2_{n:03}_JS_{s}_bRP_F{f:02}",
        "{s}_F{f}_S1-A{n}_1_{counter}",
    ],
)
def test_fractions_share_their_sample(style):
    cells = list(product(["WT_1", "WT_2", "KO_1", "KO_2"], [1, 2, 10]))
    names = [style.format(s=s, f=f, n=n, counter=900 + n) for n, (s, f) in enumerate(cells, 1)]
    assert guess_design(names) == [Guess(s, s[:2], "", str(f)) for s, f in cells]


def test_one_sample_in_fractions_and_whole():
    guesses = guess_design(expanded("HeLa_F0{1,2,3} HeLa"))
    assert [(g.sample, g.fraction) for g in guesses] == [
        *[("HeLa", number) for number in "123"],
        ("HeLa_2", ""),
    ]


@pytest.mark.parametrize(
    "style", ["{s}_tech{t}", "{s}_TR{t}", "{s}_inj_{t}", "{s}_{t}", "{s}_R{t}", "{s}_{t}_{n:03}"]
)
def test_technical_replicates_share_their_sample(style):
    cells = list(product(["WT_1", "WT_2", "KO_1", "KO_2"], "12"))
    names = [style.format(s=s, t=t, n=n) for n, (s, t) in enumerate(cells, 11)]
    assert guess_design(names) == [Guess(s, s[:2], t) for s, t in cells]


def test_b_and_t_count_biological_and_technical_replicates():
    guesses = guess_design(expanded("{WT,KO}_B{1,2}_T{1,2}"))
    assert guesses == [Guess(s, s[:2], t) for s in expanded("{WT,KO}_B{1,2}") for t in "12"]


def test_a_pool_has_fractions_like_the_samples_and_a_blank_has_none():
    guesses = guess_design(expanded("{WT,KO,pool,blank}_F{1,2}"))[4:]
    assert [(g.sample, g.fraction, g.role) for g in guesses] == [
        ("pool", "1", "qc"),
        ("pool", "2", "qc"),
        ("blank_F1", "", "blank"),
        ("blank_F2", "", "blank"),
    ]


@pytest.mark.parametrize(
    ("word", "role"),
    [
        *product(["blank", "Blank02", "BLK_1", "wash", "postWash", "longwash_blank"], ["blank"]),
        *product(["QC", "qc_3", "HeLaQC", "QCHeLa", "BSAQC", "QCBSA", "pool", "Pooled_2"], ["qc"]),
        *product(["Washington", "Liverpool", "blanket", "mock"], ["sample"]),
    ],
)
def test_roles(word, role):
    *samples, last = guess_design(expanded(f"20240312_JS_{{WT_1,WT_2,KO_1,KO_2,{word}}}"))
    assert samples == [Guess(name, name[:2]) for name in ("WT_1", "WT_2", "KO_1", "KO_2")]
    assert last == Guess(word, role=role)


def test_a_study_of_qc_runs_has_them_as_its_samples():
    roles = [guess.role for guess in guess_design(expanded("QC_{1,2} blank"))]
    assert roles == ["sample", "sample", "blank"]


WORDS = ["WT", "wt", "1", "2", "01", "F1", "F2", "rep1", "tech1", "tech2", "A1", "B2", "blank"]
WORDS += ["QC", "20240312", "protein", "-", "+", "(", "é"]
NAMES = st.lists(st.sampled_from(WORDS), min_size=1, max_size=4).map("_".join)


@given(st.lists(NAMES, min_size=1, max_size=8, unique_by=folded))
@settings(max_examples=300, derandomize=True, deadline=None)
def test_any_names_give_rows_that_agree(names):
    guesses = guess_design(names)
    assert len({(folded(g.sample), g.replicate, g.fraction) for g in guesses}) == len(names)
    samples = {(g.sample, g.condition, g.role, bool(g.fraction)) for g in guesses}
    assert len(samples) == len({folded(g.sample) for g in guesses} - {"", "protein"})
    conditions = {g.condition for g in guesses}
    assert len(conditions) == len(set(map(folded, conditions)))
