"""A submission to PRIDE, and a study that is run again from its SDRF."""

import shutil

import pytest
from pyteomics import mgf, mztab
from support import read_tsv

pytestmark = pytest.mark.slow

FASTA = ("--fasta", "proteins.fasta", "--review_settings", "false")
STATED = ("--species", "Zea mays (4577)", "--instrument", "Q Exactive")


def test_the_files_are_completed_and_the_sdrf_gives_the_same_results(pipeline, study):
    (study / "s1_r1.mzML").rename(study / "run 1.mzML")
    (study / "sheet.csv").write_text("sample,spectra,condition\na,run 1.mzML,x\nb,s2_r1.mzML,y\n")
    plain = pipeline(study, "--input", "sheet.csv", *FASTA, outdir="plain")
    assert ("For PRIDE" in plain.log, list(plain.results.rglob("*.mgf"))) == (False, [])

    shutil.copy(plain.results / "export" / "study.sdrf.tsv", study)
    arguments = ("--input", "study.sdrf.tsv", *FASTA, *STATED, "--pride", "-resume")
    full = pipeline(study, *arguments, NXF_SYNTAX_PARSER="v2")
    for table in ("quant/proteins.tsv", "quant/samples.tsv", "differential/proteins.tsv"):
        assert full.tables()[table] == plain.tables()[table]
    assert full.log.count("For PRIDE") == 1
    assert "may refuse these files' names: 1 (run 1.mzML)" in full.log
    assert {"export/run 1.mgf", "export/pride.txt"} < set(full.info("manifest")["files"])

    export = full.results / "export"
    assert set(read_tsv(export / "study.sdrf.tsv")["characteristics[organism]"]) == {"Zea mays"}
    with (export / "study.mzTab").open() as stream, mgf.MGF(str(export / "run 1.mgf")) as spectra:
        read, titles = mztab.MzTab(stream), [spectrum["params"]["title"] for spectrum in spectra]
    assert read.metadata["ms_run[1]-location"] == (export / "run 1.mgf").as_uri()
    assert read.metadata["instrument[1]-name"] == "Q Exactive"
    psms = read.spectrum_match_table.query("opt_global_ms_run == 1")
    assert len(psms) > 20
    listed = [titles[int(ref.removeprefix("ms_run[1]:index="))] for ref in psms.spectra_ref]
    assert listed == [*psms.opt_global_native_id]


def test_an_unknown_instrument_stops_the_study_at_once(pipeline, study):
    arguments = ("--input", "samplesheet.csv", *FASTA, "--instrument", "Q Exactiv")
    refused = pipeline(study, *arguments, may_fail=True)
    assert (refused.succeeded, refused.executed()) == (False, ["CHECK_STUDY"])
    assert "Did you mean Q Exactive" in refused.log
