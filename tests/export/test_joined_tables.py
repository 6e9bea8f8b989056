"""proteins.tsv and results.xlsx, from the steps that lead to them."""

import contextlib
import io
import json
import shutil
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from known_truth.features import IonPool
from openpyxl import load_workbook
from pyteomics import parser
from studies import study_of, with_columns
from support import read_tsv

from isoflow import read_results
from isoflow.cli import main
from isoflow.core.tables import write_parquet
from isoflow.design.study import Study
from isoflow.export.tables import write_tables
from isoflow.identify.psms.tables import MATCHES
from isoflow.peptides.enzymes import parse_enzyme
from isoflow.peptides.proteins.accessions import plain_accession
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.digestion import theoretical_peptides
from isoflow.simulate.design import SeriesDesign
from isoflow.tabular import workbook_writer

SETTINGS = {"enzyme": "Trypsin", "digest": "specific", "fdr": 0.01, "control": "=a"}
SAMPLES = ["gene", "gene (2)", "=1+1", "b1", "b2", "b3", "wash"]
HEADINGS = ["gene (3)", *SAMPLES[1:]]
CHANGE = ["log2_fold_change b vs a", "q b vs a", "note b vs a"]
GENES = ["SEPT7", "=CMD()", *(f"G{n}" for n in range(2, 30))]
NAMES = [f"sp|P{10000 + n}|N{n}_HUMAN" for n in range(30)]
RISING, ONE_SIDED, UNMEASURED = NAMES[:3]
RESIDUES = np.random.default_rng(0).choice(list("ADEFGHNQSTVWY"), (120, 9))
PEPTIDES = ["".join(residues) + "K" for residues in RESIDUES]  # four of each protein
SHARED = PEPTIDES[12]  # by the fourth and the fifth


def fasta():
    """Each protein has two more peptides, which are too short and too long to count."""
    for n, (name, gene) in enumerate(zip(NAMES, GENES, strict=True)):
        sequence = "".join(PEPTIDES[4 * n : 4 * n + 4]) + SHARED * (n == 4) + "AAAAK" + "A" * 35
        yield f'>{name} Protein "{n}", 5\'-end OS=Homo sapiens GN={gene}\n{sequence}\n'


def drawn(count):
    pool = IonPool.random(600, identified=120, duration=30, seed=1)
    ions, owner = pool.ions.copy(), np.arange(600) // 4
    ions.loc[:119, "peptide"], ions.loc[:119, "proteins"] = PEPTIDES, np.repeat(NAMES, 4)
    ions.loc[:11, "intensity"] = ions["intensity"].quantile(0.9)
    for n, injection in enumerate(SeriesDesign((1,) * count, 1, withheld=0).injections()):
        scale = 20 * np.select([owner == 0, owner == 1], [1 + 7 * (n > 2), n > 2], 1)
        features, hits = replace(pool, ions=ions).draw(injection, scale + 1e-9, strays=50)
        rows = hits.to_pandas()
        rows.loc[rows["proteins"] == UNMEASURED, ["feature_id", "mz"]] = [np.nan, 1999.0]
        yield features, MATCHES.build(rows)


def run_steps(folder, study, tables, *database):
    """Run the steps up to the tables, and lay out their files as the pipeline does."""

    def step(name, given, *flags):
        with patch("sys.stdin", io.StringIO(json.dumps(given))):
            assert main(["step", name, str(folder / "study.json"), *flags]) == 0

    study.save(folder / "study.json")
    (quant := folder / "quant").mkdir()
    for run, (features, hits) in zip(study.runs, tables, strict=True):
        write_parquet(features, quant / f"{run.key}.features.parquet")
        if hits is not None:
            write_parquet(hits, quant / f"{run.key}.hits.parquet")
    with contextlib.chdir(quant):
        step("fdr", {}, *database)
        step("link", {})
        step("quantify", {})
    if any(run.condition for run in study.runs):
        with contextlib.chdir(shutil.copytree(quant, folder / "differential")):
            step("compare", {})
    with contextlib.chdir(folder):
        step("export_tables", SETTINGS, *database)
    return folder


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    (folder / "db.fasta").write_text("".join(fasta()))
    study = study_of(*zip(SAMPLES, [None] * 7, [*"aaabbb", ""], strict=True))
    study = with_columns(study, role=["sample"] * 6 + ["blank"])
    study = replace(study, left_out={"b4": "It has no MS1 scans."})
    return run_steps(folder, study, drawn(7), "--fasta", str(folder / "db.fasta"))


@pytest.fixture(scope="module")
def proteins(finished):
    return read_tsv(finished / "proteins.tsv").set_index("protein")


def sheets(folder):
    return pd.read_excel(folder / "results.xlsx", sheet_name=None)


def test_a_row_has_all_that_is_known_of_its_group(finished, proteins):
    row = proteins.loc[RISING]
    assert row[:"description"].tolist() == ["P10000", "SEPT7", 'Protein "0", 5\'-end']
    assert row["n_peptides":"n_theoretical_peptides"].tolist() == [4, 4, 28, 0.5, 4]
    assert row[CHANGE[0]] == pytest.approx(3, abs=0.2)
    assert row["ibaq"] == pytest.approx(row.iloc[-7:-1].mean() / 4, rel=1e-6)
    measured = read_tsv(finished / "quant" / "proteins.tsv").set_index("protein")
    assert proteins.index.equals(measured.index)
    np.testing.assert_array_equal(proteins.iloc[:, -7:], measured)
    tests = read_tsv(finished / "differential" / "proteins.tsv").set_index("protein")
    expected = tests.loc[proteins.index, ["log2_fold_change", "q"]]
    np.testing.assert_allclose(proteins[CHANGE[:2]], expected, rtol=1e-9)


def test_lower_bounds_and_rows_without_a_value_say_so(proteins):
    notes = proteins[CHANGE[2]][[ONE_SIDED, UNMEASURED]]
    assert notes.tolist() == ["lower bound, only in b", "no values"]
    assert proteins["reason"].dropna().to_dict() == {
        UNMEASURED: "none of its unique peptides has a value"
    }
    assert np.isnan(proteins["ibaq"][UNMEASURED])


def test_the_table_is_as_plain_as_perseus_needs(finished):
    """It reads line by line, and refuses a heading that is there twice."""
    header, *rows = (finished / "proteins.tsv").read_text().splitlines()
    headings = header.split("\t")
    assert headings[4:7] + headings[-7:] == [*CHANGE, "gene (3)", "gene (2)", "'=1+1", *SAMPLES[3:]]
    assert [len(row.split("\t")) for row in rows] == [len(set(headings))] * 30


def test_the_tests_name_protein_and_gene(finished):
    tests = read_results(finished).tests.set_index("name")[["protein", "gene"]]
    assert tests.loc[[ONE_SIDED, PEPTIDES[0], SHARED]].to_numpy().tolist() == [
        [ONE_SIDED, "=CMD()"],
        [RISING, "SEPT7"],
        [f"{NAMES[3]};{NAMES[4]}", "G3;G4"],
    ]
    for kind in ("peptide", "site"):
        columns = read_tsv(finished / "differential" / f"{kind}s.tsv").columns
        assert list(columns[:3]) == [kind, "protein", "gene"]


def test_the_workbook_holds_the_tables_and_the_settings(finished, proteins):
    book = sheets(finished)
    assert list(book) == ["Proteins", "Peptides", "Sites", "Samples", "Settings", "Legend"]
    assert book["Proteins"]["gene"].tolist() == GENES
    numbers = proteins.select_dtypes("number").rename(columns={"'=1+1": "=1+1"})
    np.testing.assert_allclose(book["Proteins"][numbers.columns], numbers, rtol=1e-6)
    peptides = book["Peptides"].set_index("peptide")
    assert peptides.index[~peptides["is_unique"]].tolist() == [SHARED]
    described = peptides.loc[PEPTIDES[1], ["gene", "start", "end", "n_psms"]]
    assert described.tolist() == ["SEPT7", 11, 20, 7]
    np.testing.assert_allclose(peptides[HEADINGS], read_results(finished).peptides, rtol=1e-6)
    assert book["Samples"].iloc[2][["sample", "condition", "runs"]].tolist() == ["=1+1", "a", "r2"]
    assert read_results(finished).samples["proteins"]["b1"] == book["Samples"]["proteins"][3] == 29
    assert book["Settings"].to_numpy().tolist()[1:] == list(map(list, SETTINGS.items()))
    assert book["Legend"]["meaning"][0] == "The run b4 was left out: It has no MS1 scans."


def test_the_workbook_is_formatted_for_reading(finished):
    sheet = load_workbook(finished / "results.xlsx")["Proteins"]
    cells = {heading.value: cell for heading, cell in zip(sheet[1], sheet[2], strict=True)}
    formats = [cells[name].number_format for name in ("gene", "coverage", CHANGE[0], "b1")]
    assert formats == ["@", "0.0%", "0.00", "0.00E+00"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("D2", sheet.dimensions)
    column = cells[CHANGE[1]].column_letter
    assert [str(rule.sqref) for rule in sheet.conditional_formatting] == [f"{column}2:{column}31"]


def rewritten(finished, folder, has_fasta=True, **settings):
    database = Database.read(finished / "db.fasta" if has_fasta else None)
    study, results = Study.load(finished / "study.json"), read_results(finished)
    write_tables(study, results, database, SETTINGS | settings, folder)
    return sheets(folder)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"has_fasta": False}, "no FASTA was given"),
        ({"digest": "non-specific"}, "the digest is non-specific"),
        ({"enzyme": "Pepsin"}, "--enzyme is 'Pepsin': choose from Trypsin"),
    ],
)
def test_the_workbook_says_why_there_is_no_ibaq(finished, tmp_path, changes, cause):
    book = rewritten(finished, tmp_path, **changes)
    assert book["Proteins"][["n_theoretical_peptides", "ibaq"]].count().sum() == 0
    assert book["Legend"]["meaning"][0].startswith(f"There is no iBAQ, since {cause}")


def test_a_table_that_is_too_large_gives_way_to_a_note(finished, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_writer, "MAX_CELLS", 1000)
    book = rewritten(finished, tmp_path)
    assert len(book["Proteins"]) == 30
    size, source = book["Peptides"]["note"]
    assert ("120 rows by 21 columns" in size, "quant/peptides.tsv" in source) == (True, True)


def test_a_study_without_identifications_or_conditions_gets_both_files(tmp_path):
    tables = [(features, None) for features, _ in drawn(1)]
    book = sheets(run_steps(tmp_path, study_of(("a", None)), tables))
    assert [len(book[name]) for name in ("Proteins", "Peptides", "Sites", "Samples")] == [
        0,
        0,
        0,
        1,
    ]
    assert list(read_tsv(tmp_path / "proteins.tsv").columns[-2:]) == ["reason", "a"]


@pytest.mark.parametrize(
    ("enzyme", "rule"),
    [("Trypsin", "[KR](?!P)"), ("Lys-C/P", "K"), ("Asp-N", ".(?=D)"), ("Glu-C", "[DE](?!P)")],
)
def test_theoretical_peptides_are_those_of_pyteomics(enzyme, rule):
    sequence = "".join(np.random.default_rng(0).choice(list("ACDEFGHIKLMNPQRSTVWY"), 3000))
    expected = parser.cleave(sequence, rule, 0, min_length=6, max_length=30, regex=True)
    assert sorted(theoretical_peptides(sequence, parse_enzyme(enzyme))) == sorted(expected)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sp|P02769-2|ALBU_BOVIN", "P02769-2"),
        ("tr|A0A024R161|A0A024R161_HUMAN", "A0A024R161"),
        ("P02769|ALBU_BOVIN", "P02769"),
        ("CON__P02769", "P02769"),
        ("contam_sp|P02769|ALBU_BOVIN", "P02769"),
        ("sp|P02768ups|ALBU_HUMAN_UPS", "P02768ups"),
        ("NP_000468.1", "NP_000468.1"),
        ("ENSP00000295897", "ENSP00000295897"),
    ],
)
def test_an_accession_is_found_in_a_name(name, expected):
    assert plain_accession(name) == expected
