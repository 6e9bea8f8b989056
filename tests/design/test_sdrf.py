import pytest

from isoflow.core.errors import FileError
from isoflow.design.samplesheet import read_samplesheet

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
