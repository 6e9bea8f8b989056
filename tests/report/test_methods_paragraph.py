import json
import re
from dataclasses import replace

import pyarrow.parquet as pq
import pytest
from studies import study_of
from support import PROJECT

from isoflow.identify.engines import ENGINES
from isoflow.identify.fdr.tables import LEVEL_FILE, read_levels
from isoflow.identify.psms.metadata import FirstPass, PsmMetadata, Search, Skipped
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.proteins.database import Composition, Database
from isoflow.report.results import Results
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.methods import methods_paragraph
from isoflow.report.sections.methods.identification import describe_database
from isoflow.report.sections.methods.references import Work, references_of

ROWS = [("a", None), ("b", None)]
TOLERANCE = Tolerance(20, "ppm")
DDA = Search("Comet", 9, 9, TOLERANCE, TOLERANCE, is_guided=True)
DIA = replace(DDA, is_dia=True)
RECALIBRATED = replace(DDA, first_pass=FirstPass(9, TOLERANCE, TOLERANCE))
FASTA = """\
>sp|P1|A_YEAST Enolase OS=Saccharomyces cerevisiae (strain S288c) OX=559292 GN=ENO1
MKLLPEPTIDEK
>sp|P2|B_YEAST Kinase OS=Saccharomyces cerevisiae (strain S288c) OX=559292
MRSSQWEPTIDER
>sp|P3|C_HUMAN Albumin OS=Homo sapiens OX=9606
MKWVTFISLLFLFSSAYSR
"""


@pytest.fixture(scope="module")
def report(report_on, draw):
    tables = [draw(n, metadata=PsmMetadata(search=DDA)) for n in range(2)]
    return report_on(ROWS, tables, fasta=FASTA)


@pytest.fixture(scope="module")
def paragraph_of(report, draw):
    """The paragraph of that study, had its runs been identified so, and with these settings."""
    folder, study = report.path.parent, study_of(*ROWS)
    results, run = Results.read(study, folder), RunSummary.of(study.runs[0], *draw(0))
    settings, versions = (
        json.loads((folder / f"{name}.json").read_text()) for name in ("settings", "versions")
    )

    def paragraph(searches, **changes):
        ways = [{"search" if isinstance(way, Search) else "skipped": way} for way in searches]
        runs = [replace(run, identification=PsmMetadata(**way)) for way in ways]
        return methods_paragraph(runs, results, settings | changes, versions)

    return paragraph


def test_the_text_file_has_the_paragraph_and_a_reference_for_each_citation(report):
    text = report.path.with_name("methods.txt").read_text(encoding="utf-8")
    paragraph, heading, *references = text.strip().split("\n\n")
    assert (paragraph, heading) == (report.text("paragraph"), "References")
    assert "".join(references) == report.text("references")
    assert (
        "against yeast.fasta (3 protein sequences: 2 of Saccharomyces cerevisiae (strain S288c) "
        "and 1 of Homo sapiens) with Comet"
    ) in paragraph
    years = re.findall(r", (\d{4})[;)]", paragraph)
    assert sorted(years) == sorted(reference[-5:-1] for reference in references)
    assert references[0].startswith("Ammar C, et al. Accurate label-free quantification")
    assert not re.search("Lazear|Ritchie|Benjamini|Cox", text)


@pytest.mark.parametrize(
    ("searches", "settings", "said", "unsaid"),
    [
        ([DDA] * 2, {}, "for the instrument's precursor", "DIA|DDA|recalibrated|unless|Blanks"),
        ([DIA] * 2, {}, "Each DIA spectrum was searched", "instrument's precursor|DDA"),
        ([DDA, DIA], {}, "Each DDA spectrum was searched", "unless"),
        ([DDA, RECALIBRATED], {}, "m/z values of 1 of the runs were recalibrated", "where a first"),
        ([replace(DDA, is_guided=False)] * 2, {}, "were searched", "isolation window|one peptide"),
        ([DDA, Skipped.DIAPASEF], {}, "1 run acquired by diaPASEF was not searched", "imported"),
        ([DDA] * 2, {"digest": "non-specific"}, "digest was non-specific.", "Lys-C|missed"),
        ([DDA] * 2, {"digest": "semi-specific"}, "was semi-specific for Lys-C", "non-specific"),
        ([DDA] * 2, {"missed_cleavages": 0}, "with no missed cleavage", "up to"),
        ([DDA] * 2, {"variable_mods": ""}, "No modifications were searched for", "Unimod"),
        ([DDA] * 2, {"detector": "unet"}, "unet detector (after Rehman, 2018)", "Zohora"),
        ([DDA] * 2, {"contaminants": "/a/crap.fa"}, "yeast.fasta and crap.fa (3 protein", "/a/"),
        (
            [DDA] * 2,
            {"search_engine": "mascot", "mascot_database": "SwissProt"},
            "against SwissProt with Mascot (Perkins et al., 1999)",
            "this database",
        ),
    ],
)
def test_only_what_applied_is_said(paragraph_of, searches, settings, said, unsaid):
    paragraph = paragraph_of(searches, **settings)
    assert said in paragraph
    assert not re.search(unsaid, paragraph)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_engine_is_cited(paragraph_of, engine):
    references = references_of(paragraph_of([DDA] * 2, search_engine=engine))
    assert [name for name in ENGINES if Work[name.upper()].reference in references] == [engine]


def test_citations_md_has_every_work():
    page = " ".join((PROJECT / "CITATIONS.md").read_text(encoding="utf-8").replace("*", "").split())
    assert [work.name for work in Work if work.reference not in page] == []


@pytest.mark.parametrize(
    ("header", "species"),
    [
        ("Albumin OS=Bos taurus OX=9913 GN=ALB PE=1 SV=4", "Bos taurus"),
        ("Albumin OS=Bos taurus GN=ALB", "Bos taurus"),
        ("Dismutase [Cu-Zn] OS=Escherichia coli (strain K12)", "Escherichia coli (strain K12)"),
        ("Cluster: Albumin n=5 Tax=Bos taurus TaxID=9913 RepID=ALBU_BOVIN", "Bos taurus"),
        ("albumin precursor [Homo sapiens]", "Homo sapiens"),
        ("ALB [organism=Homo sapiens] [GeneID=213]", "Homo sapiens"),
        ("Superoxide dismutase [Cu-Zn]", None),
        ("pep gene_symbol:ALB description:albumin [Source:HGNC Symbol;Acc:HGNC:399]", None),
        ("", None),
    ],
)
def test_species_are_read_from_headers(tmp_path, header, species):
    (tmp_path / "a.fasta").write_text(f">P1 {header}\nMKLLPEPTIDEK\n")
    (tmp_path / "b.fasta").write_text(">P2 Trypsin OS=Sus scrofa\nMRSSQWEPTIDER\n")
    found = Database.read(tmp_path / "a.fasta", tmp_path / "b.fasta").composition()
    assert found == Composition(2, 1, {species: 1} if species else {})


@pytest.mark.parametrize(
    ("composition", "text"),
    [
        (Composition(20400, 0, {"A": 20400}), "20,400 protein sequences of A"),
        (Composition(9, 0, {}), "9 protein sequences"),
        (Composition(9, 2, {"A": 7}), "9 protein sequences: 7 of A and 2 contaminants"),
        (Composition(9, 0, {"A": 7}), "9 protein sequences, including 7 of A"),
        (
            Composition(15, 0, dict(zip("ABCDE", range(1, 6), strict=True))),
            "15 protein sequences: 5 of E, 4 of D, 3 of C and 3 of 2 other species",
        ),
    ],
)
def test_a_database_is_described(composition, text):
    assert describe_database(["a.fasta"], composition) == f"a.fasta ({text})"


def test_levels_of_an_earlier_release_have_no_database(report, tmp_path):
    table = pq.read_table(report.path.with_name(LEVEL_FILE))
    ((key, stored),) = (item for item in table.schema.metadata.items() if b"n_proteins" in item[1])
    earlier = re.sub(rb',\s*"database":\s*\{.*?\}\}', b"", stored)
    metadata = table.schema.metadata | {key: earlier}
    pq.write_table(table.replace_schema_metadata(metadata), tmp_path / LEVEL_FILE)
    assert read_levels(tmp_path)[1].database is None
    assert describe_database(["a.fasta"], None) == "a.fasta"
