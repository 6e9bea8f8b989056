import pytest

from isoflow.core.errors import IsoflowError
from isoflow.design.contrasts import choose_contrasts
from isoflow.design.linear_model import LinearModel
from isoflow.design.samplesheet import read_samplesheet


@pytest.fixture
def read(tmp_path):
    def read(control="", contrasts="", covariates="", **columns):
        """Each column as its cells between spaces, with _ for an empty one."""
        cells = {name: text.split() for name, text in columns.items()}
        count = len(next(iter(cells.values())))
        usual = {
            "sample": [f"s{n}" for n in range(count)],
            "spectra": [f"{n}.mzML" for n in range(count)],
        }
        rows = zip(*([name, *own] for name, own in (usual | cells).items()), strict=True)
        lines = (",".join("" if cell == "_" else cell for cell in row) for row in rows)
        (tmp_path / "sheet.csv").write_text("\n".join(lines))
        return read_samplesheet(tmp_path / "sheet.csv", control, contrasts, covariates)

    return read


def test_fractions_of_one_replicate_are_one_measurement(read):
    study = read(sample="a a a a b b", replicate="1 2 1 2 1 1", fraction="F10 F10 F9 F9 F9 F10")
    assert (study.problems, study.warnings, study.fractions) == ([], [], ["F9", "F10"])
    assert study.measurements == [[0, 2], [1, 3], [4, 5]]


def test_a_failed_fraction_takes_its_measurement_with_it(read):
    study = read(sample="a a b b", fraction="1 2 01 2.0")
    assert [run.name for run in study.without({"3": "broken"}).runs] == ["0", "1"]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"sample": "a a", "replicate": "1 2", "fraction": "1 2"}, "would be a whole replicate"),
        ({"sample": "a a a", "fraction": "1 2 _"}, "'fraction' is empty"),
        ({"sample": "a a", "replicate": "1 1", "fraction": "1 1"}, "fraction 1 of replicate 1"),
        ({"role": "sample wash"}, "the role 'wash' is unknown"),
        ({"sample": "a a", "role": "_ blank"}, "another role"),
        (
            {"condition": "a a b b", "batch": "1 1 2 2"},
            "'b' against 'a' is confounded with 'batch'",
        ),
        ({"condition": "a a b b", "subject": "x x y y"}, "confounded with 'subject'"),
        ({"condition": "a a b b", "batch": "1 2 1 _"}, "'batch' is empty"),
        ({"condition": "a a b b", "subject": "1 2 1 NA"}, "'subject' is empty"),
    ],
)
def test_a_design_that_cannot_be_analysed_is_refused(read, columns, words):
    [problem] = read(**columns).problems
    assert words in problem.message


def test_only_the_contrasts_asked_for_must_be_free_of_confounding(read):
    columns = {"condition": "a a b b c c d d", "batch": "1 1 1 1 2 2 2 2"}
    assert read(contrasts="b-a, d-c", **columns).problems == []
    assert read(**columns).problems


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"patient": "x y x y"}, "If it gives the 'subject', name it so"),
        ({"Fractions": "1 2 1 2"}, "If it gives the 'fraction'"),
        ({"operator": "x y x y"}, "sorts the runs into groups"),
        ({"batch": "1 2 1 2"}, "no two conditions"),
        ({"condition": "a a b b", "subject": "1 2 3 4"}, "no subject has two samples"),
        ({"sample": "a a a b b", "fraction": "1 2 3 1 2"}, "other fractions than the rest: b"),
    ],
)
def test_what_is_not_used_is_warned_of(read, columns, words):
    study = read(**columns)
    assert study.problems == []
    assert [words in warning for warning in study.warnings] == [True]


def test_notes_are_not_warned_of(read):
    assert read(comment="fine late _ redone", organism="rat rat rat rat").warnings == []


def test_blocks_need_no_cells_for_blanks(read):
    study = read(condition="a a b b _", subject="x y x y _", role="_ _ Sample _ BLANK")
    assert (study.problems, LinearModel.of(study).terms) == ([], ("subject",))


def test_files_of_one_name_are_told_apart_by_their_folders(read):
    study = read(spectra="/d/mon/raw/a.mzML /d/tue/raw/a.mzML /d/tue/raw/b.mzML")
    assert [run.name for run in study.runs] == ["mon_raw_a", "tue_raw_a", "b"]


@pytest.mark.parametrize(
    ("control", "contrasts", "expected"),
    [
        ("", "", ["wt-1 ko", "x,y ko"]),
        ("WT-1", "", ["ko wt-1", "x,y wt-1"]),
        ("", "ko-wt-1; x,y vs. ko", ["ko wt-1", "x,y ko"]),
        ("ko", "wt-1/x,y", ["wt-1 ko", "x,y ko", "wt-1 x,y"]),
        ("", "All", ["wt-1 ko", "x,y ko", "x,y wt-1"]),
    ],
)
def test_contrasts_are_read_whatever_the_names_hold(control, contrasts, expected):
    chosen = choose_contrasts(["ko", "wt-1", "x,y"], control, contrasts)
    assert [" ".join(contrast.names) for contrast in chosen] == expected


@pytest.mark.parametrize(
    ("control", "contrasts", "words"),
    [("c", "", "no condition"), ("", "a vs a", "does not pair"), ("", "a-a-b", "two ways")],
)
def test_contrasts_that_cannot_be_read_are_refused(control, contrasts, words):
    with pytest.raises(IsoflowError, match=words):
        choose_contrasts(["a", "b", "a-a", "a-b"], control, contrasts)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("(d - c) vs (b - a)", {"d": 1, "c": -1, "b": -1, "a": 1}),
        ("(d-c)-(b-a)", {"d": 1, "c": -1, "b": -1, "a": 1}),
        ("(d + c) / 2 vs a", {"d": 0.5, "c": 0.5, "a": -1}),
        ("(d + c) vs (b + a)", {"d": 0.5, "c": 0.5, "b": -0.5, "a": -0.5}),
    ],
)
def test_a_side_of_a_contrast_may_be_a_difference_or_a_mean(text, weights):
    [contrast] = choose_contrasts([*"abcd"], contrasts=text)
    assert contrast.weights == weights


@pytest.mark.parametrize("text", ["(d - c) vs a", "(d + c) / 3 vs a", "(b - a) vs (b - a)"])
def test_a_contrast_that_means_nothing_is_refused(text):
    with pytest.raises(IsoflowError, match="does not pair"):
        choose_contrasts([*"abcd"], contrasts=text)


@pytest.mark.parametrize(("covariates", "width"), [("day", 3), ("factor(day)", 5), ("sex, day", 5)])
def test_numbers_are_one_column_of_the_model_and_categories_one_each(read, covariates, width):
    study = read("", "", covariates, condition="a a a b b b", day="1 2 3 1 2 3", sex="f m m m f f")
    assert (study.problems, LinearModel.of(study).matrix.shape[1]) == ([], width)


@pytest.mark.parametrize(
    ("age", "words"),
    [("30 40 _ 50", "is empty"), ("30 40 old 50", "holds numbers"), ("30 30 50 50", "confounded")],
)
def test_a_covariate_that_cannot_be_used_is_refused(read, age, words):
    [problem] = read(covariates="age", condition="a a b b", age=age).problems
    assert words in problem.message


def test_a_covariate_must_be_a_column(read):
    with pytest.raises(IsoflowError, match=r"names 'agee'.*Those are: 'age'"):
        read(covariates="agee", condition="a a b b", age="1 2 3 4")
