"""The SDRF that is written gives the same design when it is read."""

from collections import Counter

import pandas as pd
import pytest
from searches import DEFAULTS
from support import REAL_DATA, needs_real_data

from isoflow.design.samplesheet import read_samplesheet
from isoflow.export.pride.checklist import open_points
from isoflow.export.pride.sdrf import sdrf_rows, write_sdrf
from isoflow.export.provenance import Provenance, RunFacts
from isoflow.export.provenance.origin import Origin
from isoflow.export.provenance.species import Species
from isoflow.identify.engines.sdrf_settings import settings_of_sheet
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.psms.metadata import PsmMetadata, Search
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.enzymes import ENZYMES

SEARCHED = PsmMetadata(search=Search("Sage", 9, 9, *[Tolerance(20, "ppm")] * 2))
TWO_RUNS = "sample,spectra\na,a.raw\nb,b.raw\n"
SHEETS = {
    "plain": TWO_RUNS,
    "unlabelled repeats": "sample,spectra,condition\na,1.d,x\na,2.d,x\nb,3.d,y\nc,4.d,\n",
    "fractions beside whole runs": """sample,replicate,fraction,spectra,role
a,early,F10,1.raw,
a,early,F2,2.raw,
a,late,F10,3.raw,
a,late,F2,4.raw,
pool,,,5.raw,qc
pool,,,6.raw,qc
wash,,,7.raw,blank
""",
    "series": "sample,spectra,concentration\na,1.d,0\nb,2.d,0.00001\nc,3.d,1.125\nd,4.d,\n",
    "namesakes": "sample,spectra\na,x/run.mzML.gz\nb,y/run.mzML.gz\nc,https://u:p@x.invalid/c.raw\n",
    "odd text": 'sample,spectra,condition\n=1+1,1.d,"a; ""b"""\n#µ,2.d,-x | y\n007,3.d,NA\n',
}


@pytest.fixture
def written(tmp_path):
    def write(sheet, covariates="", settings=DEFAULTS, psms=SEARCHED, in_fasta=None, **stated):
        """Gives the study, the study of its SDRF, that file as a table, and the open points."""
        (tmp_path / "sheet.txt").write_text(sheet, encoding="utf-8")
        study = read_samplesheet(tmp_path / "sheet.txt", covariates=covariates)
        assert study.problems == []
        in_fasta = in_fasta or {}
        mods = settings["fixed_mods"], settings["variable_mods"]
        origin = Origin("/s.csv", "sage", "db", *mods, settings, peak_lists="/out", **stated)
        facts = {
            run.key: RunFacts("", psms, Counter(in_fasta.get(run.name)), 1, has_peak_list=True)
            for run in study.runs
        }
        provenance = Provenance.of(study, origin, facts)
        write_sdrf(rows := sdrf_rows(study, provenance), path := tmp_path / "study.sdrf.tsv")
        again = read_samplesheet(path, covariates=covariates)
        assert again.problems == []
        table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
        return study, again, table, open_points(study, provenance, rows, [])

    return write


def design(study):
    fractions = ["", *study.fractions]
    names = ("name", "sample", "condition", "concentration", "batch", "subject", "role")
    runs = [
        (*(getattr(run, name) for name in names), run.covariates, fractions.index(run.fraction))
        for run in study.runs
    ]
    return runs, study.measurements, study.all_conditions


@pytest.mark.parametrize("sheet", SHEETS.values(), ids=SHEETS)
def test_the_design_comes_back(written, sheet):
    study, again, table, _ = written(sheet)
    assert design(again) == design(study)
    assert again.warnings == study.warnings
    counted = table.filter(regex="replicate|fraction identifier")
    assert counted.shape[1] == 3
    assert counted.stack().str.fullmatch(r"[1-9]\d*").all()
    assert not table["comment[data file]"].str.contains("[/?]").any()


def test_pairs_batches_and_covariates_come_back(written):
    rows = (
        f"s{n},{n}.d,{'xy'[n % 2]},p{n // 2},{n % 3},{n * n}.5,{'fm'[n % 5 > 1]}" for n in range(12)
    )
    sheet = "sample,spectra,condition,subject,batch,body mass,sex\n" + "\n".join(rows)
    study, again, table, _ = written(sheet, covariates="body mass, sex")
    assert design(again) == design(study)
    assert again.runs[3].covariates == {"body_mass": 9.5, "sex": "m"}
    assert [*table["characteristics[biological replicate]"][:4]] == ["1", "1", "2", "2"]


@pytest.mark.parametrize(
    "changed",
    [
        *({"enzyme": enzyme.name} for enzyme in ENZYMES),
        {"digest": "non-specific"},
        {"precursor_tolerance": "7 ppm", "fragment_tolerance": "0.5 Da"},
        {"fixed_mods": "none", "variable_mods": "Phospho (STY), Acetyl (Protein N-term)"},
        {"fixed_mods": "+12.3456 (K)", "variable_mods": "-1.5 (C-term), Gln->pyro-Glu (N-term Q)"},
    ],
    ids=str,
)
def test_the_search_comes_back(written, changed):
    _, again, _, _ = written(TWO_RUNS, settings=DEFAULTS | changed)
    taken, warnings = settings_of_sheet(again.search_cells, DEFAULTS, [])
    ours, read = (vars(SearchSettings.parse(DEFAULTS | some)) for some in (changed, taken))
    for kind in ("fixed", "variable"):
        assert set(read.pop(kind)) == set(ours.pop(kind))
    assert (read, warnings) == (ours, [])


@needs_real_data
def test_a_published_sdrf_keeps_what_it_says(written):
    path = REAL_DATA / "sdrf" / "PXD001819.sdrf.tsv"
    study, again, table, points = written(path.read_text(), psms=PsmMetadata())
    assert (design(again), again.search_cells, points) == (design(study), study.search_cells, [])
    given = pd.read_csv(path, sep="\t", dtype=str).drop(columns=["assay name"])
    kept = [name for name in given if name not in ("comment[label]", "comment[instrument]")]
    assert table[kept].equals(given[kept])


def test_what_is_not_known_is_flagged(written):
    _, _, table, points = written(TWO_RUNS, psms=PsmMetadata())
    unknown = table.filter(regex=r"organism\]|instrument|cleavage|acquisition")
    assert unknown.to_numpy().tolist() == [["not available"] * 4] * 2
    facts = ["species", "instrument", "enzyme", "acquisition method"]
    assert [point.split(" is not known: 2 (a, b)")[0] for point in points] == [
        f"Runs whose {fact}" for fact in facts
    ]


def test_the_sheet_counts_before_parameters_and_those_before_the_fasta(written):
    sheet = """sample,spectra,Characteristics [Organism],comment[instrument],characteristics[age]
a,a.raw,Zea mays,q exactive hf-x,8W
b,b.raw,,,
"""
    stated = {"species": "human; Zea mays (4577)", "instrument": "MS:1001911"}
    _, _, table, points = written(sheet, in_fasta={"b": [Species("Bos taurus", "9913")]}, **stated)
    assert table.filter(regex=r"organism\]|instrument|age\]").to_numpy().tolist() == [
        ["Zea mays", "not applicable", "8W", "NT=Q Exactive HF-X;AC=MS:1002877"],
        ["Homo sapiens", "Zea mays", "not available", "NT=Q Exactive;AC=MS:1001911"],
    ]
    assert points == []


def test_the_search_fills_only_the_gaps_of_an_sdrf(written):
    sheet = """source name,comment[data file],comment[proteomics data acquisition method]
a,a.raw,Not Available
b,b.raw,parallel reaction monitoring
"""
    methods = written(sheet)[2]["comment[proteomics data acquisition method]"]
    assert [*methods] == ["data-dependent acquisition", "parallel reaction monitoring"]


def test_each_sample_has_the_species_of_its_own_peptides(written):
    human, strain = Species("Homo sapiens", "9606"), Species("Escherichia coli (K12)", "83333")
    in_fasta = {"a": {human: 97, strain: 3}, "b": {strain: 50}}
    _, _, table, _ = written(TWO_RUNS, in_fasta=in_fasta)
    assert table.filter(like="organism]").to_numpy().tolist() == [
        ["Homo sapiens"],
        ["Escherichia coli"],
    ]


def test_names_and_terms_that_will_not_do_are_flagged(written):
    sheet = "sample,spectra,condition,comment[instrument]\na,my run.raw,NT=x,Mk II\nb,b.raw,y,Mk II"
    *_, points = written(sheet, in_fasta=dict.fromkeys(["my run", "b"], (Species("Zea mays"),)))
    expected = ["--species 'Zea mays (NUMBER)'", "'Mk II'", "(my run.raw)", "(NT=x)"]
    assert [words in point for words, point in zip(expected, points, strict=True)] == [True] * 4
