import pytest
from searches import DEFAULTS
from support import REAL_DATA, needs_real_data

from isoflow.core.errors import FileError
from isoflow.design.samplesheet import read_samplesheet
from isoflow.identify.engines.sdrf_settings import settings_of_sheet
from isoflow.stats.differential import Comparisons

SPIKE = "characteristics[spiked compound]"


@pytest.fixture
def read(tmp_path):
    def read(*columns, sources=("a", "b"), files=("1.raw", "2.raw")):
        """Each column is its heading, and then a cell for each row."""
        columns = [("source name", *sources), *columns, ("comment[data file]", *files)]
        rows = "\n".join("\t".join(row) for row in zip(*columns, strict=True))
        (tmp_path / "study.txt").write_text(f"#file_format=SDRF\n{rows}\n")
        return read_samplesheet(tmp_path / "study.txt")

    return read


def test_columns_are_mapped(read):
    study = read(
        ("Comment [Technical Replicate]", "1", "2", "not available"),
        ("comment[label]", "AC=MS:1002038;NT=label free sample", "Label-free", "not available"),
        ("comment[fraction identifier]", "1", "1", "Not Applicable"),
        ("comment[modification parameters]", *["NT=Oxidation"] * 3),
        ("comment[modification parameters]", *["NT=Acetyl"] * 3),
        ("comment[file uri]", *["https://example.invalid/other.raw"] * 3),
        ("factor value[disease]", "flu", "flu", "NT=normal;AC=PATO:0000461"),
        ("factor value[time]", "2 h", "2 h", "not applicable"),
        sources="aab",
        files=["runs/1.raw", "2.mzML", "3.d"],
    )
    assert study.problems == []
    assert [(r.row, r.sample, r.replicate, r.spectra, r.condition) for r in study.runs] == [
        (3, "a", "1", "runs/1.raw", "flu | 2 h"),
        (4, "a", "2", "2.mzML", "flu | 2 h"),
        (5, "b", "", "3.d", "normal"),
    ]


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("QY=0.07 fmol", "qy = 500amol", [70, 500]),
        ("QY=2 µg", "QY=1,5 UG", [2, 1.5]),
        ("QY=1 fmol/µL", "QY=2 pmol/mL", [1, 2]),
        ("QY=1 mM", "QY=5 nM", [1e6, 5]),
        ("QY=0", "QY=1e3 fmol", [0, 1000]),
        ("QY=5%", "QY=30 %", [5, 30]),
        ("5 fmol", "1 pmol", [5, 1000]),
        ("not applicable", "QY=5 fmol", [None, 5]),
        ("CN=UPS1;QY=not available", "CN=UPS1", [None, None]),
    ],
)
@pytest.mark.parametrize("column", [SPIKE, "factor value[spiked compound]"])
def test_amounts_come_to_one_scale(read, column, one, other, expected):
    assert [run.concentration for run in read((column, one, other)).runs] == expected


def test_the_compound_that_varies_gives_the_concentration(read):
    study = read(
        (SPIKE, "CN=iRT;QY=9 fmol", "CN=UPS1;QY=4 fmol"),
        (SPIKE, "CN=UPS1;QY=1 fmol", "CN=iRT;QY=9 fmol"),
        (SPIKE, "CN=BSA;QY=10 ng", "CN=BSA;QY=40 ng"),
    )
    assert study.concentrations == {"a": 1, "b": 4}


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ([("comment[label]", "TMT126", "TMT127")], "row 3: it has the label 'TMT126'"),
        ([("comment[label]", "", "NT=SILAC heavy;AC=PRIDE:0000615")], "label 'SILAC heavy'"),
        ([("characteristics[biological replicate]", "1", "2")], "biological replicates 1 and 2"),
        ([(SPIKE, "QY=1 fmol", "QY=1 ng")], "1 fmol and 1 ng of 'unnamed' cannot be compared"),
        ([(SPIKE, "QY=1 fmol", "QY=2")], "cannot be compared"),
        ([(SPIKE, "QY=1 to 5 fmol", "")], "not one number"),
        ([(SPIKE, "QY=-1 fmol", "")], "not one number"),
        ([(SPIKE, "QY=1,000 fmol", "")], "could mean 1 or 1000"),
        (
            [(SPIKE, "SP=yeast;QY=1", "SP=yeast;QY=2"), (SPIKE, "SP=coli;QY=4", "SP=coli;QY=1")],
            "'yeast' and 'coli' follow different series",
        ),
        ([("comment[data file]", "x.raw", "")], "row 3: it names 2 runs"),
        ([("comment[technical replicate]", n, n) for n in "12"], "say both '1' and '2'"),
    ],
)
def test_a_design_that_would_be_misread_is_refused(read, columns, cause):
    with pytest.raises(FileError, match=cause):
        read(*columns, sources="aa")


def test_the_sample_type_gives_the_role(read):
    study = read(("characteristics[sample type]", "NT=Empty;AC=PRIDE:1", "single cell"))
    assert [run.role for run in study.runs] == ["blank", "sample"]


@pytest.mark.parametrize(("second", "expected"), [("1", ["", ""]), ("2", ["1", "2"])])
def test_no_fractionation_counts_unless_the_numbers_deny_it(read, second, expected):
    method = ("comment[fractionation method]", *["No fractionation"] * 2)
    study = read(("comment[fraction identifier]", "1", second), method, sources="aa")
    assert [run.fraction for run in study.runs] == expected


def test_fractions_are_one_measurement(read):
    study = read(("comment[fraction identifier]", "1", "2"), sources="aa")
    assert (study.problems, study.measurements) == ([], [[0, 1]])


@pytest.mark.parametrize(("individuals", "subjects"), [("xyxy", "xyxy"), ("xxyy", "")])
def test_individuals_pair_samples_unless_that_is_confounded(read, individuals, subjects):
    columns = ("characteristics[individual]", *individuals), ("factor value[time]", *"aabb")
    study = read(*columns, sources="abcd", files=[f"{n}.raw" for n in range(4)])
    assert (study.problems, "".join(run.subject for run in study.runs)) == ([], subjects)
    assert bool(study.warnings) == (not subjects)


def test_a_compound_that_replaces_another_is_refused(read):
    spikes = (SPIKE, "CN=UPS1;QY=1", "CN=UPS1;QY=2", "CN=UPS2;QY=4")
    with pytest.raises(FileError, match="'ups1' and 'ups2'"):
        read(spikes, sources="abc", files=["1.raw", "2.raw", "3.raw"])


def test_a_row_of_totals_is_not_taken_for_a_fraction(read):
    with pytest.raises(FileError, match="row 4: it names no runs"):
        read(("comment[fraction identifier]", "1", "9"), files=["1.raw", ""])


def test_no_data_file_is_fetched(read):
    with pytest.raises(FileError, match="never fetched"):
        read(files=["1.raw", "ftp://example.invalid/2.raw"])


def test_its_rows_are_checked_like_those_of_any_sheet(read):
    [problem] = read(files=["1.raw", "1.raw"]).problems
    assert (problem.row, "is in row 3 too" in problem.message) == (4, True)


def test_a_mixture_has_a_row_for_each_organism(read):
    study = read(
        ("characteristics[organism]", *["Homo sapiens", "Escherichia coli"] * 2),
        (SPIKE, "not applicable", "QY=1 ng", "not applicable", "QY=4 ng"),
        ("factor value[mix]", *"AABB"),
        sources=("a", "a", "b human", "b coli"),
        files=("1.raw", "1.raw", "2.raw", "2.raw"),
    )
    assert study.problems == []
    found = [(run.sample, run.spectra, run.condition, run.concentration) for run in study.runs]
    assert found == [("a", "1.raw", "A", 1), ("b human + b coli", "2.raw", "B", 4)]


def test_a_run_that_is_listed_twice_for_one_organism_is_still_a_problem(read):
    study = read(("characteristics[organism]", "yeast", "Yeast"), files=("1.raw", "1.raw"))
    assert "is in row 3 too" in study.problems[0].message


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (["CT=mixture;QY=50 amol;CN=UPS1", "CT=mixture;QY=5 fmol;CN=UPS1"], ["50 amol", "5 fmol"]),
        (["QY=5 fmol;CN=UPS1", "QY=5 fmol;CN=UPS2"], ["UPS1 5 fmol", "UPS2 5 fmol"]),
        (["CT=protein;CN=BSA", "none"], ["BSA", "none"]),
    ],
)
def test_spiked_conditions_have_readable_names(read, tmp_path, cells, names):
    study = read(("factor value[treatment]", *cells))
    assert [run.condition for run in study.runs] == names
    for control in (names[1], cells[1]):
        assert [own.names for own in Comparisons.of(study, control).contrasts] == [tuple(names)]


@needs_real_data
def test_a_published_sheet_gives_its_conditions_and_its_search():
    study = read_samplesheet(REAL_DATA / "sdrf" / "PXD001819.sdrf.tsv")
    assert study.all_conditions[0] == "12500 amol"
    assert settings_of_sheet(study.search_cells, DEFAULTS, []) == (
        {
            "enzyme": "Trypsin/P",
            "fixed_mods": "Carbamidomethyl (C)",
            "variable_mods": "Acetyl (Protein N-term), Oxidation (M)",
            "precursor_tolerance": "5 ppm",
            "fragment_tolerance": "0.8 Da",
        },
        [],
    )


ENZYME, MODIFICATION = "comment[cleavage agent details]", "comment[modification parameters]"


@pytest.mark.parametrize(
    ("columns", "given", "taken", "warning"),
    [
        (
            [(ENZYME, "NT=Lys-C"), (ENZYME, "NT=Trypsin;AC=MS:1001251")],
            [],
            {"enzyme": "Trypsin"},
            "",
        ),
        ([(ENZYME, "NT=unspecific cleavage")], [], {"digest": "non-specific"}, ""),
        ([(ENZYME, "NT=Lys-C")], ["enzyme"], {}, ""),
        ([(ENZYME, "not available")], [], {}, ""),
        ([(ENZYME, "NT=pepsin")], [], {}, "not used, but --enzyme 'Trypsin'. It names pepsin"),
        ([(ENZYME, "NT=Lys-C", "NT=Asp-N")], [], {}, "Its rows differ"),
        (
            [(MODIFICATION, "NT=phosphorylated;AC=UNIMOD:21;TA=S,T,Y;MT=Variable")],
            [],
            {"fixed_mods": "none", "variable_mods": "Phospho (STY)"},
            "",
        ),
        (
            [
                (MODIFICATION, "NT=Gln->pyro-Glu;TA=Q;PP=Any N-term"),
                (MODIFICATION, "NT=x;MM=9.5;TA=K"),
            ],
            ["fixed_mods"],
            {"variable_mods": "9.5 (K), Gln->pyro-Glu (Any N-term Q)"},
            "",
        ),
        ([(MODIFICATION, "NT=Mystery;TA=K")], [], {}, "'Mystery' is not known"),
        ([("comment[fragment mass tolerance]", "20")], [], {}, "a number and its unit"),
    ],
)
def test_the_sheet_sets_the_search_or_says_why_not(read, columns, given, taken, warning):
    study = read(*((name, cells[0], cells[-1]) for name, *cells in columns))
    found = settings_of_sheet(study.search_cells, DEFAULTS, given)
    assert found.taken == taken
    assert [warning in each for each in found.warnings] == [True] * bool(warning)
