from dataclasses import replace

import pytest
from support import read_map

from isoflow import detect_features, write_features
from isoflow.cli import main
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.reader import read_spectra

REGION = ("--mz", 500, 560, "--rt", 0.5, 2)


def plot(*arguments):
    return main(["plot", *map(str, arguments)])


@pytest.fixture(scope="module")
def features(small_run):
    return detect_features(small_run)


@pytest.fixture(scope="module")
def table(features, tmp_path_factory):
    write_features(features, path := tmp_path_factory.mktemp("plot") / "features.tsv")
    return path


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("PDF", b"%PDF")])
def test_given_and_detected_features_make_one_picture(small_run, table, tmp_path, suffix, mark):
    given, detected = tmp_path / f"given.{suffix}", tmp_path / f"detected.{suffix}"
    assert plot(small_run, *REGION, "--features", table, "-o", given) == 0
    assert plot(small_run, *REGION, "-o", detected) == 0
    assert mark in given.read_bytes()[:300]
    assert given.read_bytes() == detected.read_bytes()


def test_a_page_holds_the_region(small_run, features, table, tmp_path, visit):
    assert plot(small_run, *REGION, "--features", table, "-o", tmp_path / "map.html") == 0
    page = visit(tmp_path / "map.html")
    strip = read_map(small_run).strip(500, 560)
    scans = zip(strip.rt, strip.offsets, strip.offsets[1:], strict=False)
    peaks = sum(stop - start for rt, start, stop in scans if 0.5 <= rt <= 2)
    assert page.locator("#map-plot .trace").first.locator(".point").count() == peaks
    marked = page.locator("#map-plot").evaluate("plot => plot.data.slice(1).flatMap(t => t.x)")
    inside = features.to_pandas().query("500 < mz < 560 and 0.5 < rt_apex < 2").mz.round(5)
    assert len(inside)
    assert set(inside) <= set(marked)


def test_each_faims_voltage_has_its_own_panel(small_run, table, tmp_path, caplog, capsys):
    scans = list(read_spectra(small_run, {1}))
    empty = [replace(s, mz=s.mz[:1], intensity=s.intensity[:1], rt=s.rt + 1e-3) for s in scans]
    both = [replace(s, faims_cv=cv) for cv, own in ((-45, scans), (-65, empty)) for s in own]
    write_mzml(sorted(both, key=lambda s: s.rt), run := tmp_path / "faims $x^$.mzML")
    assert plot(run, *REGION, "-o", tmp_path / "a.png") == 0
    assert "FAIMS -65 V: 0 peaks, and 0 features" in caplog.messages[-2]
    assert "FAIMS -45 V" in caplog.messages[-1]
    assert " 0 features" not in caplog.messages[-1]
    assert plot(run, "--features", table, "-o", tmp_path / "b.png") == 1
    assert "its FAIMS voltages are not those of the run" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--mz", 600, 500), "--mz 600 500 is reversed"),
        (("--rt", 1, 1), "--rt 1 1 is empty"),
        (("--rt", 600, 700), "it has no peaks at m/z"),
        (("--mz", 5000, 5001), "Choose a region within"),
        (("-o", "map.gif"), "End its name in .png"),
    ],
)
def test_what_cannot_be_drawn_is_refused(small_run, tmp_path, capsys, arguments, words):
    assert plot(small_run, "-o", tmp_path / "map.png", *arguments) == 1
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
