"""Sites from the FDR to the report: their abundances, their tests, and their page."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from known_truth.features import phosphosites
from lxml import html
from studies import POOL
from support import PROJECT, read_tsv

from isoflow import read_results
from isoflow.cli import main
from isoflow.core.columns import with_columns
from isoflow.peptides.activation import Activation
from isoflow.peptides.fragment_ions import Bonds, IonType, y_and_b
from isoflow.peptides.residues import Residues
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.evidence import Evidence
from isoflow.report.sections.spectrum import annotated

P = "[+79.9663]"
# By ion, of which each protein has six: its peptide, its probability and its change.
PLANTED = {
    0: (f"LLS{P}EATK", 1, 4),
    1: (f"RLLS{P}EATK", 0.99, 4),
    6: (f"GGS{P}GTR", 1, 4),  # its whole protein rises
    12: (f"EES{P}ETR", 0.5, 4),
    **{18 + n: (f"{'V' * (n + 1)}S{P}WTR", 1, 1) for n in range(6)},  # it has no other peptides
    **{30 + 6 * n: (f"{'F' * (n + 1)}S{P}WTR", 1, 1) for n in range(20)},
}
FASTA = ">P0 GN=<b>ONE\nMKRLLSEATKGG\n"


@pytest.fixture(scope="module")
def report(report_on, draw):
    ions, change = POOL.ions.copy(), np.ones(len(POOL.ions))
    ions.loc[:150, "intensity"], change[6:12] = 1e6, 4
    for row, (peptide, _, fold) in PLANTED.items():
        ions.loc[row, "peptide"], change[row] = peptide, fold
    known = {peptide: phosphosites(peptide, p) for peptide, p, _ in PLANTED.values()}
    pool, sites = replace(POOL, ions=ions), lambda psms: psms.peptide.map(known.get)
    tables = [draw(n, change ** (n // 3), pool, sites=sites) for n in range(6)]
    return report_on([(f"s{n}", None, "ab"[n // 3]) for n in range(6)], tables, fasta=FASTA)


def test_a_site_is_the_sum_of_its_peptides(report):
    sites, peptides = (
        read_tsv(report.path.with_name(f"{kind}_details.tsv")) for kind in ("site", "peptide")
    )
    summed = (
        peptides[peptides.peptide.str.contains(f"LLS{P}", regex=False)]
        .groupby("sample")
        .amount.sum()
    )
    site = sites[sites.site == "P0_S6_Phospho"].set_index("sample").amount
    assert site.to_dict() == pytest.approx(summed.to_dict(), rel=1e-4)


def test_only_sites_that_pass_are_annotated(report):
    names = ("site_annotations.tsv", "fdr_sites.tsv")
    passing, every = (read_tsv(report.path.with_name(name)).set_index("site") for name in names)
    assert set(every.index) - set(passing.index) == {"P2_EESETR_S3_Phospho"}
    described = passing.loc["P0_S6_Phospho", ["protein", "position", "residue", "window"]]
    assert described.tolist() == ["P0", 6, "S", "__MKRLLSEATKGG_"]


def test_a_change_is_given_with_and_without_that_of_the_protein(report):
    tests = read_tsv(report.path.with_name("sites.tsv")).set_index("site")
    changes = ["log2_fold_change", "protein_log2_fold_change", "adjusted_log2_fold_change"]
    own, following, alone = "P0_S6_Phospho", "P1_GGSGTR_S3_Phospho", "P3_VSWTR_S2_Phospho"
    assert tests.loc[own, changes].tolist() == pytest.approx([2, 0, 2], abs=0.3)
    assert tests.loc[following, changes].tolist() == pytest.approx([2, 2, 0], abs=0.3)
    assert tests.loc[alone, changes].isna().tolist() == [False, True, True]
    assert set(tests.index[tests.q <= 0.01]) == {own, following}
    assert set(tests.index[tests.adjusted_q <= 0.01]) == {own}


def test_the_report_counts_the_sites_and_gives_their_method(report):
    assert "Phospho 28 1 0.75 0" in " ".join(
        html.parse(report.path).xpath("//*[@id='sites']//td/text()")
    )
    assert "false localisation rate of 5%" in report.text("paragraph")


@pytest.mark.slow
def test_a_site_can_be_found_on_the_page(report, visit):
    page = visit(report.path)
    page.fill("#site-search", "one")
    cells = page.locator("#site-table .chosen td").all_text_contents()
    assert cells[:4] == ["P0_S6_Phospho", "<b>ONE", "__MKRLLSEATKGG_", "1.00"]
    assert f"P0_S6_Phospho in LLS{P}EATK" == page.text_content("#site-name")
    page.fill("#site-search", "no such site")
    assert page.locator("#site-name").is_hidden()


@pytest.mark.parametrize(
    ("activation", "ions", "marked"),
    [
        (Activation.COLLISION, y_and_b(), {"b3", "b4", "b5", "y2", "y3", "y4"}),
        (Activation.ETD, (IonType("c"), IonType("z")), {"c3", "c4", "c5", "z2", "z3", "z4"}),
    ],
)
def test_the_ions_between_a_site_and_its_rival_are_marked(activation, ions, marked):
    peptide = f"FWS{P}EATK"
    mz = np.sort(Bonds.of(Residues.of([peptide])).mz(ions).ravel())
    mz = mz[~np.isnan(mz)]
    plot = annotated(
        peptide, 2, mz, np.ones(len(mz)), False, activation, phosphosites(peptide, 0.9)
    )
    assert all(plot["labels"])
    assert set(np.array(plot["labels"])[plot["is_determining"] > 0]) == marked
    assert plot["sites"] == "Phospho S3 (0.90), T6 (0.10)"


def test_the_spectra_of_an_earlier_release_are_still_drawn(tmp_path):
    shutil.copy(PROJECT / "tests" / "data" / "version_3" / "spectra.parquet", tmp_path)
    spectrum = Evidence(tmp_path, None, []).spectra(["PEPTAK"])["PEPTAK"]
    assert (spectrum["labels"], spectrum["sites"]) == (["y1", "b2", ""], "")


def test_sites_are_read_back_and_tested_under_another_design(report, tmp_path):
    shutil.copytree(report.path.parent, tmp_path / "results" / "quant")
    results = read_results(tmp_path / "results")
    assert results.site_annotations.index.equals(results.sites.index)
    assert results.site_annotations.position["P0_S6_Phospho"] == 6
    rows = "".join(f"s{n},{'ab'[n // 3]}\n" for n in range(6))
    (sheet := tmp_path / "sheet.csv").write_text(f"sample,condition\n{rows}")
    arguments = tmp_path / "results", "--samples", sheet, "--control", "b", "-o", tmp_path / "new"
    assert main(["compare", *map(str, arguments)]) == 0
    tests = read_tsv(tmp_path / "new" / "sites.tsv").set_index("site")
    assert tests.adjusted_log2_fold_change["P0_S6_Phospho"] == pytest.approx(-2, abs=0.3)


def test_the_lengths_of_the_sequences_are_counted(draw):
    peptides = ["AAAAAAAAV", "AAAAAAAAV", "AAAAM[+15.9949]AAAV", "AAAAMAAAV", "AAAAAAAV", "AAAK"]
    features, matches = draw(0)
    matches = with_columns(matches[:6], peptide=peptides, passes=[True] * 5 + [False])
    lengths = RunSummary.of(None, features, matches).plots["length"]
    assert dict(zip(lengths["x"], lengths["whole"], strict=True)) == {
        8: 1,
        9: 2,
        10: 0,
        11: 0,
        12: 0,
    }
