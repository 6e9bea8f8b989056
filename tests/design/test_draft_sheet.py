"""`isoflow samplesheet`, from a folder to a sheet that isoflow reads without a problem."""

import gzip
import sqlite3
from argparse import ArgumentParser
from contextlib import closing
from pathlib import Path

import pytest
from support import REAL_DATA, needs_real_data

from isoflow.cli.commands import samplesheet
from isoflow.core.errors import FileError
from isoflow.design.samplesheet import read_samplesheet
from isoflow.spectra.formats.start_time import start_time


def write_run(path, day=None):
    """As much of a run as tells its format and its start."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    start = f"2024-03-{day:02}T10:00:00+01:00" if day else ""
    if path.suffix == ".d":
        path.mkdir()
        with closing(sqlite3.connect(path / "analysis.tdf")) as database, database:
            database.execute("CREATE TABLE GlobalMetadata (Key, Value)")
            database.execute(
                "INSERT INTO GlobalMetadata VALUES ('AcquisitionDateTime', ?)", [start]
            )
        return
    texts = {".mzXML": "<mzXML>", ".ms1": "H\t", ".wiff": "vendor"}
    content = texts.get(path.suffix, f'<mzML><run id="r" startTimeStamp="{start}">').encode()
    path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)


@pytest.fixture
def draft(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder. It gives the sheet's runs, and what was printed."""
    monkeypatch.chdir(tmp_path)

    def run(folder="runs", sheet="sheet.csv", *flags):
        samplesheet.configure(parser := ArgumentParser())
        samplesheet.run(parser.parse_args([str(folder), "-o", sheet, *flags]))
        study = read_samplesheet(Path(sheet))
        assert study.problems == []
        assert all((Path(sheet).parent / run.spectra).exists() for run in study.runs)
        return study.runs, capsys.readouterr().out

    return run


def test_a_study_is_drafted_in_the_order_of_acquisition(draft):
    names = ["blank", "KO_2", "WT_1", "QC", "WT_2", "KO_1"]
    for day, name in enumerate(names, 1):
        write_run(f"runs/20240312_QE2_JS_{name}.mzML", day)
    _, said = draft()
    assert Path("sheet.csv").read_text().splitlines()[:3] == [
        "sample,condition,replicate,role,spectra",
        "blank,,,blank,runs/20240312_QE2_JS_blank.mzML",
        "KO_2,KO,,sample,runs/20240312_QE2_JS_KO_2.mzML",
    ]
    assert [run.sample for run in read_samplesheet(Path("sheet.csv")).runs] == names
    for words in (
        "Order: by the files' start times.\n",
        "Condition KO: KO_1, KO_2.",
        "compared with the first, KO, unless you run with --control WT.",
        "Blanks, which enter no test: blank.",
        "QC runs, which enter no test: QC.",
        "give them the same 'sample' and number them under 'replicate'",
    ):
        assert words in said


def test_what_only_the_reader_can_know_is_asked(draft):
    for name in ("P1_pre", "P2_pre", "P1_post", "P2_post", "P2_post_20240313101500"):
        write_run(f"runs/{name}.mzML")
    _, said = draft()
    assert "If P1, P2 are individuals, pair their samples in a column 'subject'." in said
    assert "only dates or vials differ: P2_post, P2_post_2." in said


def test_fractions_and_injections_make_measurements(draft):
    for condition in ("WT", "KO"):
        for ending in ("tech1_F01", "tech1_F02", "tech2_F01", "tech2_F02"):
            write_run(f"runs/{condition}_{ending}.mzML")
    _, said = draft(sheet="sheet.tsv")
    assert read_samplesheet(Path("sheet.tsv")).measurements == [[0, 1], [2, 3], [4, 5], [6, 7]]
    assert "Fractions: 1, 2, of KO, WT." in said
    assert "Technical replicates: 1, 2, of KO, WT." in said
    assert "Condition WT: WT." in said


@pytest.mark.parametrize(
    ("days", "order", "words"),
    [
        ({"a10.mzXML": 0, "a2.mzXML": 0}, ["a2", "a10"], "by name, since no file states"),
        ({"a.ms1": 0, "b.mzML": 2, "c.d": 1}, ["c", "b", "a"], "come last, by name: a.ms1."),
        ({"b.mzML": 1, "a.mzML.gz": 1}, ["a", "b"], "share a start time"),
        (
            {"a_S1-A1_1_100.d": 0, "b_S1-A2_1_99.d": 0},
            ["b_S1-A2_1_99", "a_S1-A1_1_100"],
            "no file states",
        ),
    ],
)
def test_a_fallback_for_the_order_is_named(draft, days, order, words):
    for name, day in days.items():
        write_run(f"runs/{name}", day)
    runs, said = draft()
    assert [run.name for run in runs] == order
    assert words in said


def test_each_run_is_taken_once_and_what_is_left_out_is_named(draft):
    kept = ["a.mzML", "b.d", "c.mzXML", "d.wiff"]
    spare = ["a.mzML.gz", "a.ms1", "b.mzML", "c.ms1", "a_calibrated.mzML", "$x.mzML", "e\nf.mzML"]
    for name in (*kept, *spare, "._a.mzML", "d.wiff.scan", "notes.txt", "old/g.mzML"):
        write_run(f"runs/{name}")
    Path("runs/c.mzML").touch()
    Path("runs/gone.mzML").symlink_to("nowhere")
    runs, said = draft()
    assert [run.spectra for run in runs] == [f"runs/{name}" for name in kept]
    assert [name for name in (*spare, "c.mzML", "gone.mzML", "old") if repr(name) not in said] == []
    assert "'c.mzML': it is empty" in said


def test_subfolders_are_searched_if_the_folder_has_no_runs(draft):
    for name in ("ctrl/1", "ctrl/2", "drug/1", "drug/2", "work/ab/1"):
        write_run(f"runs/{name}.mzML")
    runs, _ = draft()
    assert sorted((run.sample, run.condition) for run in runs) == [
        (f"{condition}_{n}", condition) for condition in ("ctrl", "drug") for n in (1, 2)
    ]


def test_awkward_names_stay_text(draft):
    names = ["=1+1", " a, b;c", '"q"', "-x", "+y", "@z", "Mu\u0308ller\xa0β", "protein", "5$", "()"]
    for name in names:
        write_run(f"{name}.mzML")
    runs, _ = draft(".")
    assert sorted(Path(run.spectra).stem for run in runs) == sorted(names)
    cells = Path("sheet.csv").read_text(encoding="utf-8").replace("\n", ",").split(",")
    assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] == []


def test_paths_resolve_from_the_sheets_place(draft, tmp_path):
    write_run("data/runs/a.mzML")
    (tmp_path / "far" / "away").mkdir(parents=True)
    Path("link").symlink_to("far/away")
    typed = [
        draft("data/runs", sheet)[0][0].spectra
        for sheet in ("data/s.csv", "data/runs/s.csv", "new/s.csv", "link/s.csv")
    ]
    assert typed == ["runs/a.mzML", "a.mzML", *[str(tmp_path.resolve() / "data/runs/a.mzML")] * 2]


def test_a_sheet_is_replaced_only_on_demand(draft):
    write_run("runs/a.mzML")
    Path("sheet.csv").write_text("edited")
    with pytest.raises(FileError, match=r"exists already.*--force"):
        draft()
    assert Path("sheet.csv").read_text() == "edited"
    assert len(draft("runs", "sheet.csv", "--force")[0]) == 1


@pytest.mark.parametrize(
    ("folder", "sheet", "words"),
    [
        ("empty", "s.csv", r"empty: it holds no runs.*\.mzml"),
        ("absent", "s.csv", "there is no such folder"),
        ("runs/a.d", "s.csv", "it is not a folder of runs"),
        ("runs/b.mzML", "s.csv", "it is not a folder of runs"),
        ("cut", "s.csv", r"c\.mzML: it is empty"),
        ("runs", "s.xlsx", r"ends in \.csv or \.tsv"),
    ],
)
def test_refusals_write_nothing(draft, folder, sheet, words):
    for name in ("runs/a.d", "runs/b.mzML", "cut/c.mzML"):
        write_run(name)
    Path("cut/c.mzML").write_text("")
    Path("empty").mkdir()
    with pytest.raises(FileError, match=words):
        draft(folder, sheet)
    assert not Path(sheet).exists()


@needs_real_data
def test_the_public_runs(draft):
    runs, said = draft(REAL_DATA / "runs")
    by_name = {run.name: run for run in runs}
    assert {by_name[f"bsa{n}"].condition for n in "123"} == {"bsa"}
    assert [run.name for run in runs if run.role == "qc"] == ["qc_1", "qc_2", "qc_3"]
    assert by_name["hela_tims"].spectra.endswith(".d")
    assert "Left out 'yeast.raw'" in said
    starts = list(filter(None, (start_time(Path(run.spectra)) for run in runs)))
    assert len(starts) > len(runs) / 2
    assert starts == sorted(starts)
