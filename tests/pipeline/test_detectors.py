import pytest
from support import isoflow, read_tsv

pytestmark = pytest.mark.slow


@pytest.mark.usefixtures("engines")
@pytest.mark.parametrize(
    ("detector", "parser", "with_torch"),
    [
        ("pointiso", "v2", {"CHECK_DETECTOR", "ISODETECTING", "ISOGROUPING"}),
        ("mstracer", "v1", set()),
    ],
)
def test_another_detector_gets_its_image_and_gives_in_tiles_what_the_command_gives(
    pipeline, study, detector, parser, with_torch
):
    (study / "samplesheet.csv").write_text("sample,spectra\na,s2_r1.mzML\n")
    chosen = ("--detector", detector)
    arguments = ("--input", "samplesheet.csv", "--tile_peaks", 10_000, "-profile", "docker")
    # The strict parser of 25.04 looks for profiles in the last config file only.
    outcome = pipeline(study, *arguments, *chosen, config=None, NXF_SYNTAX_PARSER=parser)
    assert outcome.processes_with("isoflow-cuda") == with_torch
    assert not outcome.processes_with("--gpus")
    assert sum("ISODETECTING" in task for task in outcome.executed()) >= 2
    assert isoflow("detect", "s2_r1.mzML", "-o", "f.tsv", *chosen, cwd=study).returncode == 0
    assert outcome.tables()["features/s2_r1.features.tsv"] == (study / "f.tsv").read_bytes()
    assert len(read_tsv(study / "f.tsv")) > 50

    report = (outcome.results / "report.html").read_text()
    assert f"isoflow's {detector} detector" in (outcome.results / "methods.txt").read_text()
    assert "features alone" in report
    assert read_tsv(outcome.results / "matching" / "summary.tsv").psms.tolist() == [0]
