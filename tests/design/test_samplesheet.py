import json
from dataclasses import replace

import pytest
from support import PROJECT

from isoflow.core.errors import FileError
from isoflow.design.samplesheet import COLUMNS, REQUIRED, RESERVED_SAMPLES, read_samplesheet
from isoflow.design.study import Study

CLEAN = "sample,spectra,concentration\nµ1,a.mzML,0.5\nµ2,b.v2.MZML.gz,2\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "sheet.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_samplesheet(path)

    return read


def test_runs_are_named_after_their_files(read):
    study = read(CLEAN)
    assert [run.name for run in study.runs] == ["a", "b.v2"]
    assert study.concentrations == {"µ1": 0.5, "µ2": 2}
    assert study.problems == []


def test_a_study_survives_saving(read, tmp_path):
    study = read(CLEAN + ",c.mzML,\n")
    study.save(tmp_path / "study.json")
    assert Study.load(tmp_path / "study.json") == study


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace("0.5", "0,5"),
        CLEAN.replace(",", " , ").replace("sample", "Sample"),
        "My study,,\n\n" + CLEAN + ",,\n",
        CLEAN.replace("\n", ",,\n"),
    ],
)
def test_the_way_a_sheet_was_saved_does_not_matter(read, content):
    def runs_of(study):
        assert study.problems == []
        return [replace(run, row=0) for run in study.runs]

    assert runs_of(read(content)) == runs_of(read(CLEAN))


def test_every_problem_is_reported_by_row(read):
    study = read(
        "sample,replicate,spectra,concentration,conditon\n"
        "a,1,a.mzML,1\n"
        "a,1,b.mzML,2\n"
        ",1,A.mzXML,ten\n"
        "b,1,notes.txt,-1\n"
        'c,1,c.mzML,"1,000"\n'
        "A,2,d.mzML,1,,extra\n"
    )
    expected = [
        (1, "looks like 'condition'"),
        (3, "replicate 1 of 'a' is in row 2"),
        (3, "another concentration in row 2"),
        (4, "'sample' is empty"),
        (4, "'ten' is not a plain number"),
        (4, "the run 'A' is in row 2"),
        (5, "not a known kind of run"),
        (5, "is negative"),
        (6, "could mean 1 or 1000"),
        (7, "'extra' stands under no heading"),
        (7, "Spell it one way"),
    ]
    assert len(study.problems) == len(expected)
    for problem, (row, words) in zip(study.problems, expected, strict=True):
        assert problem.row == row
        assert words in problem.message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("sample,spectra\n", "no runs"),
        ("sample,file\na,a.mzML\n", "lacks the columns spectra"),
        ("sample,spectra,Sample\na,a.mzML,b\n", "two columns named 'sample'"),
        ('sample,spectra\n"a,a.mzML\nb,b.mzML\n', "row 2 has a stray or unclosed quotation"),
        (b"PK\x03\x04", "workbook"),
        (b"sample,spectra\n\xef\xf0\xee\xe1\xe0,a.mzML\n", "line 2 is not UTF-8"),
    ],
)
def test_an_unreadable_sheet_is_refused(read, content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


def test_keys_are_safe_and_distinct(read):
    study = read("sample,spectra\na,x y.mzML\nb,x_y.mzML\nc,x$y.mzML\n")
    keys = {run.key for run in study.runs}
    assert len(keys) == 3
    assert all(key.isidentifier() for key in keys)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,a.mzML,wild type\nb,b.mzML,Wild  type", "Spell it one way"),
        ("a,runs\\a.mzML,", "is a Windows path"),
        ("#N/A,a.mzML,", "holds the error #N/A"),
    ],
)
def test_slips_of_the_hand_are_named(read, rows, words):
    [problem] = read(f"sample,spectra,condition\n{rows}").problems
    assert words in problem.message


def test_the_schema_agrees_with_the_reader():
    schema = json.loads((PROJECT / "assets" / "schema_input.json").read_text())["items"]
    assert (tuple(schema["properties"]), tuple(schema["required"])) == (COLUMNS, REQUIRED)
    assert schema["properties"]["sample"]["not"] == {"enum": list(RESERVED_SAMPLES)}


def test_the_example_sheet_is_valid():
    assert read_samplesheet(PROJECT / "assets" / "samplesheet.csv").problems == []
