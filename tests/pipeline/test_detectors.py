import pytest
from support import isoflow


@pytest.mark.parametrize("detector", ["pointiso", "mstracer"])
def test_another_detector_gives_in_tiles_what_the_command_gives(pipeline, study, detector):
    (study / "samplesheet.csv").write_text("sample,spectra\na,s2_r1.mzML\n")
    chosen = ("--detector", detector)
    outcome = pipeline(study, "--input", "samplesheet.csv", "--tile_peaks", 10_000, *chosen)
    assert sum("ISODETECTING" in task for task in outcome.executed()) >= 2
    assert isoflow("detect", "s2_r1.mzML", "-o", "f.tsv", *chosen, cwd=study).returncode == 0
    assert outcome.tables()["features/s2_r1.features.tsv"] == (study / "f.tsv").read_bytes()
    assert f"by the {detector} detector" in (outcome.results / "report.html").read_text()
