"""Small runs, which share the tasks that would else be mostly their start."""

import pytest
from support import read_tsv

pytestmark = pytest.mark.slow

PSMS = "rt_min,mz,charge,peptide\n1,{},2,GK\n"
SHARED = ("IMPORT_PSMS", "ISODETECTING", "EXTRACT")


def test_one_fails_alone_and_resume_repeats_only_that_one(pipeline, study):
    def run(**options):
        outcome = pipeline(study, "--input", "runs.csv", "-resume", **options)
        return outcome, [task for task in outcome.executed() if task.startswith(SHARED)]

    # Two of the files have one name, which a shell would take for a command.
    odd = "it's `touch hacked` (1).csv"
    files = {"s1_r1": f"a/{odd}", "s2_r1": f"b/{odd}", "s3_r1": "c/bad.csv"}
    for mz, file in zip((1500, 1600, "many"), files.values(), strict=True):
        (study / file).parent.mkdir()
        (study / file).write_text(PSMS.format(mz))
    rows = "".join(f"{name},{name}.mzML,{file}\n" for name, file in files.items())
    (study / "runs.csv").write_text(f"sample,spectra,identifications\n{rows}")
    failed, tasks = run(may_fail=True)
    assert tasks == [
        "IMPORT_PSMS (s1_r1 and 2 more)",
        "IMPORT_PSMS_ALONE (s3_r1)",
        "ISODETECTING (s1_r1.0001 and 2 more)",
    ]
    assert "bad.csv, row 2: in the column mz" in failed.log
    assert "1 of 3 runs failed" in failed.log

    (study / "c" / "bad.csv").write_text(PSMS.format(1700))
    mended, tasks = run()
    assert tasks == ["EXTRACT (s1_r1 and 2 more)", "IMPORT_PSMS (s3_r1)"]
    for name, mz in zip(files, (1500, 1600, 1700), strict=True):
        assert read_tsv(mended.results / "matching" / f"{name}.matches.tsv").mz.tolist() == [mz]
        assert (mended.results / "export" / f"{name}.featureXML").is_file()
    assert not list(study.rglob("hacked"))
    assert run()[1] == []
