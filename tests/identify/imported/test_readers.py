import re
from contextlib import suppress

import pytest
import result_files as files
from hypothesis import given, settings
from hypothesis import strategies as st
from result_files import WRITERS, Psm
from support import REAL_DATA, needs_real_data

from isoflow.core.errors import FileError
from isoflow.identify.imported.readers import recognise
from isoflow.identify.imported.results import SearchResults, import_psms
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.titles import parse_title
from isoflow.peptides.notation import neutral_mass
from isoflow.peptides.proforma import has_unplaced

every_format = pytest.mark.parametrize("write", WRITERS)
some_psms = st.lists(
    st.builds(
        Psm,
        scan=st.integers(1, 99_999),
        sequence=st.text("ACDEFGHIKLMNPQRSTVWY", min_size=4, max_size=30),
        rt=st.floats(0.01, 300),
        charge=st.integers(1, 6),
        is_acetylated=st.booleans(),
        excess=st.sampled_from([0, 1.003355, 2.00671]),
    ),
    min_size=1,
    max_size=4,
    unique_by=lambda psm: psm.scan,
)
TWO = [Psm(7), Psm(9, "MCCR", is_acetylated=True, rt=13)]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "no suffix"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return import_psms(path, Confidence()).to_pylist()

    return load


@every_format
@settings(max_examples=25)
@given(psms=some_psms)
def test_every_format_gives_one_spelling_minutes_and_the_monoisotope(load, write, psms):
    found = {row["native_id"]: row for row in load(write(psms))}
    assert len(found) == len(psms)
    for psm in psms:
        row = found[f"scan={psm.scan}"]
        assert (row["peptide"], row["charge"], row["proteins"]) == (psm.proforma, psm.charge, "P1")
        assert row["rt_min"] == pytest.approx(psm.rt, abs=1e-4)
        assert row["mz"] == pytest.approx(psm.mass / psm.charge + files.PROTON, abs=2e-4)


@pytest.mark.parametrize("write", [*WRITERS, *files.RESCORED])
@settings(max_examples=60)
@given(data=st.data())
def test_a_damaged_file_raises_nothing_but_a_file_error(load, write, data):
    text = write(TWO).encode()
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.binary(max_size=3) | st.sampled_from([b"nan", b"-", b"\t", b",", b'"']))
    with suppress(FileError):
        rows = load(text[:start] + patch + text[start + data.draw(st.integers(0, 9)) :])
        assert all(row["mz"] is None or (row["charge"] > 0 and row["mz"] > 0) for row in rows)


@every_format
def test_a_file_cut_within_a_record_is_refused(load, write):
    text = write(TWO)
    last_line = text.rstrip("\n").rfind("\n") + 2
    for end in range(last_line, len(text) - 1):
        with pytest.raises(FileError):
            load(text[:end])


@pytest.mark.parametrize("write", WRITERS[3:])
@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_a_table_saved_on_windows_reads_the_same(load, write, encoding):
    assert load(write(TWO).replace("\n", "\r\n").encode(encoding)) == load(write(TWO))


def test_an_open_search_keeps_each_mass_difference_in_the_peptide(load):
    excesses = [0, 1.0034, 0.984, 79.967, 123.456]
    rows = load(files.msfragger([Psm(n + 1, "GGGK", n, excess=e) for n, e in enumerate(excesses)]))
    prefixes = ["", "", "[+0.9840]?", "[+79.9663]?", "[+123.4600]?"]
    assert [row["peptide"] for row in rows] == [f"{prefix}GGGK" for prefix in prefixes]


@pytest.mark.parametrize(
    ("content", "cause"),
    [("<mzML/>", "neither pepXML nor"), ("BEGIN IONS\n", "peak list"), ("a\tb\n1\t2\n", "lacks")],
)
def test_other_files_are_named_for_what_they_are(load, content, cause):
    with pytest.raises(FileError, match=cause):
        load(content)


@pytest.mark.parametrize(
    ("title", "told"),
    [
        ("my.run 1.818.818.2", {"run": "my.run 1", "scan": 818}),
        ("scan=818", {"native_id": "scan=818", "scan": 818}),
        ("Scan Number: 1460", {"scan": 1460}),
        (
            r"1491: Scan 2621 (rt=37.88) [D:\a b.RAW]",
            {"run": "a b", "scan": 2621, "unitless_time": 37.88},
        ),
        ("Cmpd 1, +MSn(595.3), 10.9 min", {"rt_min": 10.9}),
        ("x, rt=90 sec", {"rt_min": 1.5}),
        (r"File: ~Y:\x\f20.raw~; SpectrumID: ~809~; scans: ~55~", {"run": "f20", "scan": 55}),
        (
            'b.2.2. File:"b.wiff", NativeID:"cycle=9 experiment=2"',
            {"run": "b", "scan": 2, "native_id": "cycle=9 experiment=2"},
        ),
        ("402.42_14_3688.53", {}),
    ],
)
def test_titles(title, told):
    assert {k: v for k, v in vars(parse_title(title)).items() if v and v == v} == told


@pytest.mark.slow
@needs_real_data
def test_every_real_file_is_read_and_its_peptides_have_their_masses():
    paths = sorted(REAL_DATA.glob("search_results/*/*"))
    assert len(paths) >= 24
    for path in paths:
        hits = recognise(path)[1](path)
        assert hits
        assert not any(has_unplaced(hit.peptide) for hit in hits)
        for run in SearchResults.read(path, Confidence()).runs.values():
            for hit in (h for h in run if h.is_confident and h.charge and not h.is_decoy):
                assert neutral_mass(hit.peptide) / hit.charge + 1.007 == pytest.approx(
                    hit.mz, abs=0.3
                )


@pytest.mark.parametrize("write", [files.comet, files.sage, files.mascot_csv])
def test_whole_numbers_may_have_a_point(load, write):
    pointed = re.sub(r"([\t,])(\d)(?=[\t,])", r"\1\2.0", write(TWO))
    assert pointed != write(TWO)
    assert load(pointed) == load(write(TWO))


def test_a_mass_that_pepxml_rounds_is_taken_from_the_search_summary(tmp_path):
    (path := tmp_path / "tide.pep.xml").write_text(
        """<msms_pipeline_analysis><msms_run_summary><search_summary>
        <aminoacid_modification aminoacid="T" mass="181.0140" massdiff="79.97" variable="Y"/>
        </search_summary><spectrum_query assumed_charge="2" precursor_neutral_mass="497.2251">
        <search_result><search_hit peptide="GTLK" protein="P1" calc_neutral_pep_mass="497.2251">
        <modification_info><mod_aminoacid_mass position="2" mass="181.02"/></modification_info>
        </search_hit></search_result></spectrum_query>
        </msms_run_summary></msms_pipeline_analysis>"""
    )
    assert [hit.peptide for hit in recognise(path)[1](path)] == ["GT[+79.9663]LK"]
