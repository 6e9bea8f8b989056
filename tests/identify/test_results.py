from dataclasses import replace

import pytest
from support import REAL_DATA, needs_real_data, scan

from isoflow.errors import FileError
from isoflow.identify.proforma import neutral_mass
from isoflow.identify.results import SearchedRun, import_psms
from isoflow.spectra.reader import build_msms
from isoflow.tables import notes_of

MSMS = [
    replace(scan(10.5, level=2, precursor_mz=501.0073), native_id="spectrum=40", position=2),
    replace(scan(11.5, level=2, precursor_mz=777.0), native_id="spectrum=3", position=5),
]
RUN = SearchedRun("a", (10, 20), build_msms(MSMS))


def query(number, protein="P1", expect=1e-5, time='retention_time_sec="720"', mass=1000.0, more=""):
    return f"""<spectrum_query start_scan="{number}" assumed_charge="2" {time}
        precursor_neutral_mass="{mass}"><search_result>
        <search_hit hit_rank="1" peptide="THMR" protein="{protein}" calc_neutral_pep_mass="1000">
        {more}<search_score name="expect" value="{expect}"/>
        </search_hit></search_result></spectrum_query>"""


@pytest.fixture
def load(tmp_path):
    def load(content, run=RUN):
        if isinstance(content, dict):
            summaries = "".join(
                f'<msms_run_summary base_name="C:\\runs\\{name}">{queries}</msms_run_summary>'
                for name, queries in content.items()
            )
            content = f"<msms_pipeline_analysis>{summaries}</msms_pipeline_analysis>"
        (tmp_path / "results").write_text(content)
        return import_psms(tmp_path / "results", 0.01, run)

    return load


def test_pepxml_gives_minutes_proforma_and_the_monoisotope(load):
    modifications = """<modification_info mod_nterm_mass="230.1708">
        <mod_aminoacid_mass position="3" mass="147.0354"/></modification_info>"""
    (psm,) = load({"a": query(1, mass=1001.0034, more=modifications)}).to_pylist()
    assert (psm["rt_min"], psm["peptide"]) == (12, "[+229.1629]-THM[+15.9949]R")
    assert psm["mz"] == pytest.approx(501.0073, abs=1e-4)


def test_decoys_decide_where_there_are_any(load):
    psms = load({"a": query(1, expect=0.5) + query(2, "rev_P1", expect=1) + query(3, expect=2)})
    assert psms["native_id"].to_pylist() == ["scan=1"]
    assert "target-decoy" in notes_of(psms)["rule"]


def test_without_decoys_the_expectation_decides(load):
    psms = load({"a": query(1, expect=0.5) + query(2, expect=0.001)})
    assert psms["native_id"].to_pylist() == ["scan=2"]


def test_a_file_of_several_runs_is_split(load):
    assert load({"b": query(1), "a_calibrated": query(2)})["native_id"].to_pylist() == ["scan=2"]
    with pytest.raises(FileError, match=r"several runs \(b, c\)"):
        load({"b": query(1), "c": query(2)})


@pytest.mark.parametrize("number", [40, 3])
def test_a_missing_time_is_looked_up_and_confirmed_by_the_precursor(load, number):
    assert load({"a": query(number, time="")})["rt_min"].to_pylist() == [10.5]


def test_results_of_another_run_are_refused(load):
    with pytest.raises(FileError, match="has no such spectrum"):
        load({"a": query(6, time="")})


def test_a_plain_table_is_filtered_by_its_own_q(load):
    psms = load("Peptide;RT_min;mz;charge;q\nAK;12,5;500,25;2+;0,001\nGK;13;600;2;0,2\n")
    assert psms.select(["peptide", "rt_min", "mz", "charge"]).to_pylist() == [
        {"peptide": "AK", "rt_min": 12.5, "mz": 500.25, "charge": 2}
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("750,500,2,AK", "look like seconds"),
        ("50,500,2,AK", "come from this run"),
        ("12,,2,AK", "row 2: in the column mz"),
        ("12,500,2.5,AK", "not a positive whole number"),
        ("12,500,2,", "not a peptide"),
    ],
)
def test_a_wrong_plain_table_is_refused(load, row, cause):
    with pytest.raises(FileError, match=cause):
        load(f"rt_min,mz,charge,peptide\n{row}\n")


@needs_real_data
def test_the_peptides_of_real_pepxml_files_explain_their_precursors():
    paths = sorted(REAL_DATA.glob("search_results/*/*[pP]ep*[xX][mM][lL]*"))
    psms = [psm for path in paths for psm in import_psms(path, 0.01).to_pylist()]
    misses = [abs(neutral_mass(p["peptide"]) / p["charge"] + 1.00728 - p["mz"]) for p in psms]
    assert len(psms) > 50
    assert sum(miss < 0.05 for miss in misses) > 0.9 * len(psms)
