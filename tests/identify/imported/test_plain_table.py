import pytest

from isoflow.core.errors import FileError
from isoflow.identify.imported.results import import_psms
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.tables import PSMS
from isoflow.peptides.masses import PROTON
from isoflow.peptides.notation import neutral_mass

OXIDISED, PHOSPHO = "DIVENYFM[+15.9949]R", "VVNVS[+79.9663]SIMSVR"
ACETYLATED = "[+42.0106]-ADQLTEEQIAEFK"
TMT = "[+229.1629]-LC[+57.0215]EDLLK[+229.1629]"
SPELLINGS = {
    "GLGLDDALEPR": "K.GLGLDDALEPR.A -.GLGLDDALEPR.- [KR].GLGLDDALEPR.[-] (K)GLGLDDALEPR(A) "
    "_GLGLDDALEPR_ _GLGLDDALEPR_.2 GLGLDDALEPR/2 glglddalepr Glglddalepr NH2-GLGLDDALEPR-COOH "
    "R.GLGLDDALEPR",
    OXIDISED: "DIVENYFmR DIVENYFoxMR DIVENYFMoxR DIVENYFM(ox)R DIVENYFM*R DIVENYFM<ox>R "
    "DIVENYFM[147]R DIVENYFM[147.0354]R DIVENYFM[15.9949]R DIVENYFM[+16]R DIVENYFM(+15.99)R "
    "K.DIVENYFM+15.995R.A DIVENYFM(UniMod:35)R DIVENYFM[UNIMOD:35]R DIVENYFM[Oxidation]R "
    "DIVENYFM[+15,9949]R DIVENYFM[U:Oxidation|INFO:x]R",
    PHOSPHO: "VVNVpSSIMSVR VVNVsSIMSVR VVNVS(ph)SIMSVR VVNVS[167]SIMSVR VVNVS[79.97]SIMSVR "
    "VVNVS[+80]SIMSVR VVNVS#SIMSVR",
    ACETYLATED: "Ac-ADQLTEEQIAEFK _(ac)ADQLTEEQIAEFK_ n[43]ADQLTEEQIAEFK aDQLTEEQIAEFK "
    "+42.011ADQLTEEQIAEFK .(Acetyl)ADQLTEEQIAEFK A(+42.01)DQLTEEQIAEFK [Acetyl]-ADQLTEEQIAEFK "
    "(UniMod:1)ADQLTEEQIAEFK -.n[42.0106]ADQLTEEQIAEFK.E -.n[42.0106]ADQLTEEQIAEFK2.E "
    "[Met-loss+Acetyl]-MADQLTEEQIAEFK M[-89.03]ADQLTEEQIAEFK",
    TMT: "LCEDLLK lcEDLLk [K].lcEDLLk.[A] n[230]LC[160]EDLLK[357] LC(cam)EDLLK",
    "Q[-17.0265]LLEEWWK": "_(Gln->pyro-Glu)QLLEEWWK_ Q[111]LLEEWWK qLLEEWWK Q[−17.027]LLEEWWK "
    "_(gl)QLLEEWWK_",
    "LLK[+114.0429]EEWWR": "LLK(gl)EEWWR LLK[114]EEWWR LLK[242]EEWWR LLkEEWWR",
    "LLK[+42.0470]EEWWR": "LLK[+42]EEWWR LLK(Trimethyl)EEWWR",
    "LLK[+68.0262]EEWWR": "LLK[Crotonyl]EEWWR LLK(UniMod:1363)EEWWR LLK[+68.026]EEWWR",
    "LLEEWWK-[-0.9840]": "LLEEWWK.(Amidated) LLEEWWKc[16] LLEEWWK-[Amidated]",
    "LLP[+15.9949]SGEWWK": "LLpSGEWWK",
    "LLEEWWK[+8.0142]": "LLEEWWK[Label:13C(6)15N(2)] LLEEWWK(Label:13C(6)15N(2)) LLEEWWK",
    "[+79.9663]?LLSEEWWK": "[+79.9663]?LLSEEWWK",
}
NOTATIONS = [(text, peptide) for peptide, texts in SPELLINGS.items() for text in texts.split()]
NOTATIONS += [
    ("_DIVENYFM(Oxidation (M))R_", OXIDISED),
    ("_[Acetyl (Protein N-term)]ADQLTEEQIAEFK_", ACETYLATED),
    ("DIVENYFM[Common Variable:Oxidation on M]R", OXIDISED),
    ("GLGLD DALEPR", "GLGLDDALEPR"),
]


def mz_of(peptide, charge=2):
    return round(neutral_mass(peptide) / charge + PROTON, 5)


@pytest.fixture
def load(tmp_path):
    def load(header, *rows):
        lines = [header.split(","), *rows]
        text = "".join("\t".join(map(str, line)) + "\n" for line in lines)
        (tmp_path / "table.tsv").write_text(text, encoding="utf-8")
        psms = import_psms(tmp_path / "table.tsv", Confidence())
        return psms.to_pydict(), " ".join(PSMS.metadata(psms).warnings)

    return load


def rows_of(*pairs):
    return [(n, mz_of(peptide), 2, text) for n, (text, peptide) in enumerate(pairs, start=1)]


@pytest.mark.parametrize(("text", "peptide"), NOTATIONS)
def test_every_notation_gives_the_one_spelling(load, text, peptide):
    psms, warnings = load("rt_min,mz,charge,peptide", *rows_of((text, peptide)))
    assert psms["peptide"] == [peptide]
    assert "do not fit" not in warnings


def test_fixed_modifications_are_added_where_the_table_shows_them_and_named(load):
    light, heavy = "LC[+57.0215]EDLLK", "LC[+57.0215]EDLLK[+8.0142]"
    rows = rows_of(("LCEDLLK", light), ("LCEDLLK", heavy), ("LEDLLK", "LEDLLK"))
    # One isotope up, carbamidomethyl is within the tolerance of carboxymethyl.
    rows += [(4, mz_of(light) + 0.50168, 2, "LCEDLLK"), (5, mz_of(light), 2, "LCEDLLK")]
    psms, warnings = load("rt_min,mz,charge,peptide", *rows)
    assert psms["peptide"] == [light, heavy, "LEDLLK", light, light]
    assert psms["mz"][3] == pytest.approx(mz_of(light), abs=1e-4)
    assert "3 of 5 PSMs fit their m/z only with fixed Carbamidomethyl (C), so" in warnings


def test_what_does_not_fit_is_named_and_given_no_site(load):
    misfits = [("DIVENYFMR", OXIDISED), ("LLEEWWK", "LLEEWWK[+33.3]"), ("LLEE[what]K", "LLEEK")]
    rows = rows_of(*misfits, *[("GLGLDDALEPR", "GLGLDDALEPR")] * 4)
    psms, warnings = load("rt_min,mz,charge,peptide", *rows)
    assert psms["peptide"][:3] == ["[+15.9949]?DIVENYFMR", "LLEEWWK", "LLEE[what]K"]
    assert "3 of 7 peptides do not fit their m/z (DIVENYFMR at 601.7791 leaves +15.995" in warnings
    assert "leaves +33.300 Da; LLEE[what]K at 316.1867 is not understood" in warnings


@pytest.mark.parametrize(
    ("text", "listed", "peptide"),
    [
        ("DIVENYFMR", "M8(Oxidation)", OXIDISED),
        ("DIVENYFMR", "8M(15.9949)", OXIDISED),
        ("[K].lcEDLLk.[A]", "N-Term(TMT6plex); C2(Carbamidomethyl); K7(TMT6plex)", TMT),
        ("DIVENYFM(ox)R", "Oxidation (M)", OXIDISED),
        ("GLGLDDALEPR", "Unmodified", "GLGLDDALEPR"),
    ],
)
def test_modifications_may_have_a_column(load, text, listed, peptide):
    psms, warnings = load(
        "rt_min,mz,z,Sequence,Modifications", (1, mz_of(peptide), 2, text, listed)
    )
    assert (psms["peptide"], warnings) == ([peptide], "")


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("RT [min],m/z [Da],Charge,Annotated Sequence,Percolator q-Value,First Scan", 12),
        ("Retention time (s),Precursor m/z,z,Modified sequence,q-value,Scan number", 720),
        ("RTINSECONDS,exp_mz,Precursor Charge,peptidoform,QValue,ScanNr", 720),
        ("retention_time_min,Observed M/Z,Charge State,Peptide Sequence,FDR,scan", 12),
    ],
)
def test_the_usual_headings_are_known(load, header, time):
    rows = [(time, mz_of(OXIDISED), 2, OXIDISED, q, 7) for q in (0.001, 0.2)]
    psms, warnings = load(header, *rows)
    found = [psms[name] for name in ("rt_min", "mz", "peptide", "native_id")]
    assert (found, warnings) == ([[12], [mz_of(OXIDISED)], [OXIDISED], ["scan=7"]], "")


def test_a_mark_that_the_mass_does_not_explain_stays_unknown(load):
    psms, warnings = load("rt_min,mz,charge,peptide", (1, 700, 2, "DIVENYFmR"))
    assert psms["peptide"] == ["DIVENYFM[unknown]R"]
    assert "do not fit" in warnings


def test_a_modified_sequence_goes_before_the_bare_one(load):
    rows = [(1, mz_of(OXIDISED), 2, "DIVENYFMR", "DIVENYFM[147]R"), (2, mz_of("GGK"), 2, "GGK", "")]
    psms, _ = load("rt_min,mz,charge,Peptide,Modified Peptide", *rows)
    assert psms["peptide"] == [OXIDISED, "GGK"]


@pytest.mark.parametrize(("time", "unit"), [(30, "minutes"), (1800, "seconds")])
def test_the_unit_taken_for_a_bare_time_is_named(load, time, unit):
    psms, warnings = load("RT,mz,charge,peptide", (time, mz_of("GGK"), 2, "GGK"))
    assert psms["rt_min"] == [30]
    assert f"taken as {unit}" in warnings


@pytest.mark.parametrize(
    ("heading", "added", "words"),
    [
        ("mz", PROTON, "The column 'mz' holds MH+, not m/z"),
        ("mz", 0, "holds neutral masses"),
        ("MH+ [Da]", PROTON, ""),
        ("Mass", 0, ""),
        ("Mass", PROTON, "holds MH+"),
    ],
)
def test_masses_in_place_of_mz_are_noticed(load, heading, added, words):
    rows = [(n, neutral_mass(p) + added, n, p) for n, p in enumerate([OXIDISED, TMT, PHOSPHO], 1)]
    psms, warnings = load(f"rt_min,{heading},charge,peptide", *rows)
    assert psms["mz"] == pytest.approx([mz_of(p, n) for n, _, _, p in rows], abs=1e-4)
    assert words in warnings
    assert bool(words) == bool(warnings)


def test_a_column_that_may_be_meant_to_filter_is_not_passed_over_in_silence(load):
    _, warnings = load("rt_min,mz,charge,peptide,E-value", (1, mz_of("GGK"), 2, "GGK", 9))
    assert "'e_value' filters no rows" in warnings


def test_lower_ranks_and_labelled_decoys_are_no_psms(load):
    cells = [("GGK", 1, 1), ("AAK", 2, 1), ("VVK", 1, -1)]
    rows = [(1, mz_of(peptide), 2, peptide, *rest) for peptide, *rest in cells]
    assert load("rt_min,mz,charge,peptide,Rank,Label", *rows)[0]["peptide"] == ["GGK"]


def test_a_percentage_is_no_q_value(load):
    with pytest.raises(FileError, match="row 2: its fdr is above 1"):
        load("rt_min,mz,charge,peptide,FDR", (1, 500, 2, "GGK", 5))


def test_proteome_discoverer_loses_its_methionine_and_keeps_all_proteins(tmp_path):
    peptides = {
        "N-Term(Prot)(Met-loss)": "ASCK",
        "N-Term(Prot)(Met-loss+Acetyl); C4(Carbamidomethyl)": "[+42.0106]-ASC[+57.0215]K",
    }
    header = "Annotated Sequence,Modifications,Master Protein Accessions,Protein Accessions"
    rows = "".join(
        f"[-].mASCK.[R],{listed},P1,P1; P2,1,{neutral_mass(peptide) + PROTON:.5f},20\n"
        for listed, peptide in peptides.items()
    )
    (tmp_path / "psms.csv").write_text(f"{header},Charge,m/z [Da],RT [min]\n{rows}")
    psms = import_psms(tmp_path / "psms.csv", Confidence())
    assert sorted(psms["peptide"].to_pylist()) == sorted(peptides.values())
    assert psms["proteins"].to_pylist() == ["P1;P2"] * 2
