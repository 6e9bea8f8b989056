"""The tables that `isoflow compare` takes, and those that it refuses."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from drawn_tables import DrawnProteins, compare, compared, sheet_of
from support import read_tsv

from isoflow.stats.differential import COLUMNS

SIX = sheet_of("aaabbb")
SAMPLES = SIX["sample"].tolist()
PEPTIDES = DrawnProteins(60, floor=0).table(np.outer(np.arange(60) < 5, [0, 0, 0, 2, 2, 2]))
PROTEINS = PEPTIDES.drop_duplicates("protein").drop(columns="peptide")
RAW = ("--no-normalise",)


def values(table, pattern, scale=1):
    return {pattern.format(name): scale * table[name].fillna(0) for name in SAMPLES}


def abundances(folder, kind="protein"):
    return pd.read_csv(folder / "out" / f"{kind}_abundances.tsv", sep="\t", index_col=0)


NAMES, OWNERS, SEQUENCES = PROTEINS["protein"], PEPTIDES["protein"], PEPTIDES["peptide"]
FRAGPIPE = {"Peptide Sequence": SEQUENCES, "Protein": OWNERS, "Protein ID": "x"}
OF_PROTEINS = {
    "MaxQuant's protein groups": {"Protein IDs": NAMES, "Majority protein IDs": NAMES}
    | {"Intensity": 1, "MS/MS IDs": ["1;" * 100_000, *["2"] * 59]}
    | values(PROTEINS, "Intensity {}", 7)
    | values(PROTEINS, "LFQ intensity {}"),
    "FragPipe's proteins": {"Protein": NAMES, "Protein ID": "x", "Protein Probability": 1}
    | values(PROTEINS, "{} Intensity", 7)
    | values(PROTEINS, "{} MaxLFQ Unique Intensity", 9)
    | values(PROTEINS, "{} MaxLFQ Intensity"),
    "DIA-NN's protein groups": {"Protein.Group": NAMES, "Protein.Names": "x", "Genes": ""}
    | values(PROTEINS, "D:\\runs\\{}.raw"),
}
OF_PEPTIDES = {
    "MaxQuant's peptides": {"Sequence": SEQUENCES, "Proteins": "x", "Leading razor protein": OWNERS}
    | values(PEPTIDES, "Intensity {}")
    | values(PEPTIDES, "LFQ intensity {}", 7),
    "FragPipe's peptides": FRAGPIPE | values(PEPTIDES, "{} Intensity"),
    "FragPipe's ions": FRAGPIPE
    | {"Peptide Sequence": "x", "Modified Sequence": SEQUENCES}
    | values(PEPTIDES, "{} Intensity"),
    "DIA-NN's precursors": {"Protein.Group": OWNERS, "Genes": "", "Modified.Sequence": SEQUENCES}
    | {"Precursor.Id": SEQUENCES + "2"}
    | values(PEPTIDES, "/runs/{}.d"),
}


@pytest.mark.parametrize("name", [*OF_PROTEINS, *OF_PEPTIDES])
def test_another_tools_table_gives_what_the_plain_one_does(tmp_path, caplog, name):
    expected = compared(tmp_path, PROTEINS if name in OF_PROTEINS else PEPTIDES, SIX)
    plain = abundances(tmp_path)
    assert list(expected.columns) == ["gene", *list(COLUMNS)[1:]]
    assert set(expected.index[:5]) == {f"P{n}" for n in range(5)}
    found = compared(tmp_path, pd.DataFrame((OF_PROTEINS | OF_PEPTIDES)[name]), SIX)
    pd.testing.assert_frame_equal(found, expected)
    pd.testing.assert_frame_equal(abundances(tmp_path), plain)
    assert name in caplog.text
    assert "Warning" not in caplog.text


@pytest.mark.parametrize("name", ["plain", *OF_PROTEINS, *OF_PEPTIDES])
def test_the_tests_name_the_genes_that_a_table_has(tmp_path, caplog, name):
    columns = {"MaxQuant": "Gene names", "DIA-NN": "Genes"}
    owners = NAMES if name in OF_PROTEINS else OWNERS
    table = pd.DataFrame((OF_PROTEINS | OF_PEPTIDES).get(name, PEPTIDES))
    table = table.drop(columns="MS/MS IDs", errors="ignore")  # which is slow to read
    table[columns.get(name.partition("'")[0], "Gene")] = owners.str.replace("P", "G")
    tests = compared(tmp_path, table, SIX)
    assert tests["gene"].tolist() == tests.index.str.replace("P", "G").tolist()
    assert "Warning" not in caplog.text
    if name not in OF_PROTEINS:
        peptides = read_tsv(tmp_path / "out" / "peptides.tsv").set_index("peptide").loc[SEQUENCES]
        assert peptides["protein"].tolist() == OWNERS.tolist()
        assert peptides["gene"].tolist() == OWNERS.str.replace("P", "G").tolist()


def test_a_gene_that_became_a_date_is_empty_and_a_sample_may_be_named_gene(tmp_path):
    PROTEINS.assign(gene=[date(2020, 9, 7), *["ALB"] * 59]).to_excel(tmp_path / "t.xlsx")
    genes = compared(tmp_path, tmp_path / "t.xlsx", SIX)["gene"]
    assert genes.fillna("")[["P0", "P1"]].tolist() == ["", "ALB"]
    sheet = SIX.assign(sample=["gene", *SAMPLES[1:]])
    tests = compared(tmp_path, PROTEINS.rename(columns={"s0": "gene"}), sheet)
    assert (tests["gene"].count(), tests["n_control"].max()) == (0, 3)


def test_maxquants_marks_are_honoured_and_a_whole_heading_chooses_the_quantity(tmp_path):
    table = pd.DataFrame(OF_PROTEINS["MaxQuant's protein groups"])
    for row, column in enumerate(["Reverse", "Only identified by site", "Potential contaminant"]):
        table[column] = np.where(np.arange(60) == row, "+", "")
    tests = compared(tmp_path, table, SIX.assign(run="Intensity " + SIX["sample"]), *RAW)
    assert tests["reason"].reindex(["P0", "P1", "P2"]).fillna("").tolist() == [
        "",
        "",
        "contaminant",
    ]
    assert len(tests) == 58
    assert abundances(tmp_path)["s0"]["P9"] == pytest.approx(7 * PROTEINS["s0"].iloc[9])


def test_precursors_are_summed_and_a_name_that_two_proteins_use_stays_apart(tmp_path):
    rows = [("A", "1", 100), ("A", "1", 50), ("B", "1", 7), ("REV__B", "2", 9), ("", "3", 5)]
    table = pd.DataFrame([(*row[:2], *[row[2]] * 6) for row in rows], columns=PEPTIDES.columns)
    compared(tmp_path, table, SIX, *RAW)
    assert abundances(tmp_path)["s0"].to_dict() == pytest.approx({"A": 150, "B": 7})
    assert set(abundances(tmp_path, "peptide").index) == {"1 (A)", "1 (B)", "3"}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("t.csv", {"sep": ";", "decimal": ","}),
        ("t.csv", {"na_rep": "NA", "encoding": "utf-8-sig"}),
        ("t.tsv.gz", {"sep": "\t", "na_rep": "NaN", "float_format": "%.8e"}),
        ("t.txt", {"sep": "\t", "encoding": "utf-16", "na_rep": "0"}),
        ("t.xlsx", {}),
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, name, options):
    save = PROTEINS.to_excel if name.endswith("xlsx") else PROTEINS.to_csv
    save(tmp_path / name, index=False, **options)
    compared(tmp_path, tmp_path / name, SIX, *RAW)
    np.testing.assert_allclose(abundances(tmp_path), PROTEINS[SAMPLES], rtol=1e-6)


def with_cell(cell):
    return PROTEINS.assign(s2=[1.5, cell, *PROTEINS["s2"][2:]])


@pytest.mark.parametrize(
    ("table", "sheet", "words"),
    [
        (PROTEINS.rename(columns={"s4": "S-four"}), SIX, ["no column for 's4'", "'S-four'"]),
        (PROTEINS.rename(columns={"protein": "id"}), SIX, ["lacks the columns protein"]),
        (PROTEINS.rename(columns={"s4": "s3"}), SIX[:4], ["'s3', 's3' all fit"]),
        (PEPTIDES.drop(columns="peptide"), SIX, ["is in row", "column 'peptide'"]),
        (with_cell("high"), SIX, ["row 3", "'high' under 's2' is not a plain number"]),
        (with_cell("1,234"), SIX, ["row 3", "thousands or decimals"]),
        (with_cell("inf"), SIX, ["row 3", "not a plain number"]),
        (with_cell(-3), SIX, ["row 3", "-3 under 's2'", "logarithms"]),
        (PROTEINS.assign(**np.log2(PROTEINS[SAMPLES])), SIX, ["as logarithms do"]),
        (PROTEINS[:0], SIX, ["no rows"]),
        (PROTEINS, sheet_of("aaaaaa"), ["fewer than two conditions"]),
        (PROTEINS, SIX.assign(batch=[1, 1, 1, 2, 2, 2]), ["row 1", "confounded with 'batch'"]),
        (PROTEINS, SIX.assign(sample=[*SAMPLES[:5], "s4"]), ["row 7", "under 'run'"]),
    ],
)
def test_what_does_not_fit_is_refused_and_named(tmp_path, table, sheet, words):
    status, error = compare(tmp_path, table, sheet)
    assert (status, [word for word in words if word not in error]) == (1, []), error
    assert not (tmp_path / "out").exists()


def test_a_cut_off_table_is_refused(tmp_path):
    (tmp_path / "t.tsv").write_text(PROTEINS.to_csv(sep="\t", index=False)[:-60])
    assert "row 61: it has" in compare(tmp_path, tmp_path / "t.tsv", SIX)[1]


def test_unused_columns_are_named_and_runs_of_one_sample_are_its_replicates(tmp_path, caplog):
    sheet = pd.DataFrame({"sample": [*"wxxyz"], "run": SAMPLES[:5], "condition": [*"aaabb"]})
    assert compared(tmp_path, PROTEINS, sheet)["n_control"].max() == 2
    assert "not used: 's5'" in caplog.text


def test_the_folder_holds_one_comparison_and_nothing_else_is_replaced(tmp_path):
    compared(tmp_path, PEPTIDES, SIX)
    compared(tmp_path, PROTEINS, SIX)
    assert not list((tmp_path / "out").glob("*peptide*"))
    own = tmp_path / "out" / "protein_abundances.tsv"
    assert "would be replaced" in compare(tmp_path, own, SIX)[1]
    (tmp_path / "out" / "summary.txt").unlink()
    assert "would be replaced" in compare(tmp_path, PROTEINS, SIX)[1]
