"""Results that name their spectra, and leave times and precursors to the run."""

import io
from dataclasses import replace
from functools import partial

import pyarrow.csv
import pyarrow.parquet
import pytest
import result_files as files
from result_files import Psm
from support import REAL_DATA, isoflow, needs_real_data, read_tsv, scan

from isoflow.core.errors import FileError
from isoflow.identify.imported.results import import_hits, import_psms
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.psms import tables
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.wording import describe_filter
from isoflow.spectra.msms import MsmsMetadata, build_msms

PSMS = [
    Psm(40, "ACMKLLE", 11),
    Psm(41, "MCCRWWE", 12, charge=3, is_acetylated=True),
    Psm(42, "GGLLEEWWK", 13, excess=1.003355),
    Psm(43, "CYYLLEEK", 14),
]


def run_of(psms, **changes):
    spectra = [
        replace(
            scan(p.rt, level=2, precursor_mz=p.mz),
            native_id=f"controllerType=0 scan={p.scan}",
            position=2 * n,
            **changes,
        )
        for n, p in enumerate(psms, start=1)
    ]
    return SearchedRun(build_msms(spectra, MsmsMetadata("a", (10, 20))))


@pytest.fixture
def load(tmp_path):
    def load(content, run=None, read=import_psms):
        path = tmp_path / "results"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, Confidence(), run)

    return load


def assert_right(table, psms=PSMS):
    assert table["peptide"].to_pylist() == [p.proforma for p in psms]
    assert table["charge"].to_pylist() == [p.charge for p in psms]
    assert table["rt_min"].to_pylist() == [p.rt for p in psms]
    monoisotopes = [p.mass / p.charge + files.PROTON for p in psms]
    assert table["mz"].to_pylist() == pytest.approx(monoisotopes, abs=1e-4)


@pytest.mark.parametrize("write", [*files.RESCORED, partial(files.mokapot, added=0)])
def test_the_run_gives_times_precursors_and_fixed_modifications(load, write):
    others = [Psm(44, expect=0.5), Psm(40, "WWWK", run="b")]
    psms = load(write([*PSMS, *others]), run_of(PSMS))
    assert_right(psms)
    assert set(psms["proteins"].to_pylist()) == {"P1;P2"}
    assert "own q <= 0.01" in describe_filter(tables.PSMS.metadata(psms))


@pytest.mark.parametrize(
    "psm_id",
    [
        "controllerType=0 scan={p.scan}",
        "a.{p.scan}.{p.scan}.{p.charge}_1",
        "target_0_{p.scan}_{p.charge}_1",
        "my_run_2_SII_7_1_{p.scan}_{p.charge}_1",
        "{p.scan}",
    ],
)
def test_each_engine_has_its_own_ids(load, psm_id):
    assert_right(load(files.percolator(PSMS, psm_id), run_of(PSMS)))


@pytest.mark.parametrize(
    ("psm_id", "numbers"),
    [
        ("a_{p.scan}_{p.charge}_1", [3, 5, 7, 9]),
        ("{p.scan}", [1, 2, 3, 4]),
        ("index={p.scan}", range(4)),
    ],
)
def test_spectra_may_be_counted_in_the_run_or_in_a_peak_list(load, psm_id, numbers):
    counted = [replace(p, scan=number) for p, number in zip(PSMS, numbers, strict=True)]
    assert_right(load(files.percolator(counted, psm_id), run_of(PSMS)))


def test_a_peptide_that_does_not_fit_its_spectrum_is_left_out_and_named(load):
    psms = load(files.percolator([*PSMS[:3], Psm(43, "WWWK")]), run_of(PSMS))
    assert_right(psms, PSMS[:3])
    assert "1 of 4 PSMs (such as WWWK scan=43)" in tables.PSMS.metadata(psms).warnings[-1]


def test_results_of_another_run_are_refused(load):
    strangers = [replace(p, sequence="HHHHHHHHHHHHK") for p in PSMS]
    with pytest.raises(FileError, match="come from this run"):
        load(files.percolator(strangers), run_of(PSMS))


def test_without_the_run_nothing_is_made_up(tmp_path):
    (tmp_path / "in").write_text(files.percolator(PSMS[:1], "scan={p.scan}"))
    done = isoflow("psms", tmp_path / "in", "-o", tmp_path / "psms.tsv")
    assert "fixed modifications may be missing" in done.stderr
    assert read_tsv(tmp_path / "psms.tsv")[["rt_min", "mz", "charge"]].isna().all(axis=None)


def test_a_table_that_a_spreadsheet_has_saved_is_still_the_engines(load):
    content = files.crux([*PSMS, Psm(44, expect=0.5)]).replace("\t", ";").replace(".", ",")
    psms = load(content, run_of(PSMS))
    assert_right(psms)


def test_sages_parquet_is_read_like_its_text(load):
    text = files.sage(PSMS)
    options = pyarrow.csv.ParseOptions(delimiter="\t")
    table = pyarrow.csv.read_csv(io.BytesIO(text.encode()), parse_options=options)
    table = table.drop_columns("label").append_column("is_decoy", [[False] * 3 + [True]])
    pyarrow.parquet.write_table(table, stream := io.BytesIO())
    assert load(stream.getvalue()) == load(text)[:3]
    with pytest.raises(FileError, match="not a whole Parquet file"):
        load(stream.getvalue()[:-20])


def test_a_second_peptide_is_placed_by_the_isolation_window(load):
    second = Psm(40, "ACMKLLK", 11)
    run = run_of(PSMS[:1], isolation_low=second.mz - 1, isolation_high=second.mz + 1)
    psms = load(files.metamorpheus([PSMS[0], second]), run)
    assert psms["native_id"].to_pylist() == ["controllerType=0 scan=40"] * 2
    assert not tables.PSMS.metadata(psms).warnings


def test_of_peptides_that_tie_the_first_counts_and_any_decoy(load):
    content = files.metamorpheus([Psm(1, "GLK"), Psm(2, "GVK")])
    content = content.replace("GLK", "GLK|GIK").replace("P1\tT", "P1|P2\tT|D", 1)
    hits = load(content, read=import_hits).select(["peptide", "is_decoy"])
    assert [tuple(hit.values()) for hit in hits.to_pylist()] == [("GVK", False), ("GLK", True)]


def test_xtandems_own_decoys_are_known(load):
    hits = load(
        files.xtandem([Psm(1)]).replace("A protein", "A protein:reversed"), read=import_hits
    )
    assert hits["proteins"].to_pylist() == ["DECOY_P1"]


def test_proteome_discoverers_q_values_and_files(load):
    scores = '<search_score name="Percolator q-Value" value="0.2"/></search_hit>'
    assert len(load(files.pepxml(PSMS).replace("</search_hit>", scores))) == 0
    content = files.mzidentml([PSMS[0], replace(PSMS[1], run="b")])
    for n, p in enumerate(PSMS[:2]):
        content = content.replace(f'"scan={p.scan}"', f'"scan={p.scan} file=S{n}"')
        content = content.replace(f'spectraData_ref="S{n}"', 'spectraData_ref="ALL"')
    assert_right(load(content, run_of(PSMS)), PSMS[:1])


@needs_real_data
def test_metamorpheus_results_lie_on_their_spectra():
    run = SearchedRun.read(REAL_DATA / "runs" / "yeast.mzML.gz")
    path = REAL_DATA / "search_results" / "other" / "yeast_metamorpheus.psmtsv.gz"
    psms = import_psms(path, Confidence(), run)
    assert (len(psms), tables.PSMS.metadata(psms).warnings) == (87, ())


@pytest.mark.parametrize("heading", ["native_id", "Scan"])
def test_a_plain_table_needs_only_scans_and_peptides(load, heading):
    rows = "".join(f"{p.scan}.0,{p.written(M='*', n='Ac-')}\n" for p in PSMS)
    assert_right(load(f"{heading},peptide\n{rows}", run_of(PSMS)))


def fragpipes(p):
    return f"K.{p.written(C='[57.0215]', M='[15.9949]', n='n[42.0106]')}{p.charge}.-"


@pytest.mark.parametrize("write", [files.percolator, files.percolator_xml, files.mokapot])
def test_the_charge_may_follow_the_peptide(load, monkeypatch, write):
    psms = [*PSMS, Psm(44, "GGLLEEWWM", 15)]
    monkeypatch.setattr(files, "comets_peptide", fragpipes)
    assert_right(load(write(psms), run_of(psms)), psms)


def test_that_charge_counts_where_the_id_has_none(load):
    psms = load(percolator_table([["P1"]], peptide="K.LVNELTEFAK3.T"))
    assert (psms["peptide"].to_pylist(), psms["charge"].to_pylist()) == (["LVNELTEFAK"], [3])


def percolator_table(proteins, peptide="K.LVNELTEFAK.T", timed=False):
    rows = [
        (f"scan={n}", 3, 0.001, 0.001, peptide, *cells, *[1234.5] * timed)
        for n, cells in enumerate(proteins, start=1)
    ]
    header = "PSMId,score,q-value,posterior_error_prob,peptide,proteinIds" + ",rt" * timed
    return files.table(header, rows)


def mokapot_table(proteins):
    rows = [(n, "K.LVNELTEFAK.T", 3, 0.001, *cells) for n, cells in enumerate(proteins, start=1)]
    return files.table("ScanNr,Peptide,mokapot_score,mokapot_qvalue,Proteins", rows)


def proteins_by_scan(table):
    return table.sort_by("native_id")["proteins"].to_pylist()


def padded(content, delimiter):
    rows = [line.split("\t") for line in content.splitlines()]
    width = max(map(len, rows))
    return "".join(delimiter.join(row + [""] * (width - len(row))) + "\n" for row in rows)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    "saved", [str, partial(padded, delimiter="\t"), partial(padded, delimiter=",")]
)
def test_proteins_that_take_a_cell_each_are_all_kept(load, saved, timed):
    content = percolator_table([["P1"], ["P1", "P2"], ["P1", "P2", "P3"]], timed=timed)
    assert proteins_by_scan(load(saved(content))) == ["P1", "P1;P2", "P1;P2;P3"]


def test_a_cut_among_the_proteins_is_not_taken_for_a_time(load):
    content = percolator_table([["P1", "P2"]], timed=True)
    with pytest.raises(FileError, match="may be cut off"):
        load(content[: content.rindex("\t")])


@pytest.mark.parametrize("write", [percolator_table, mokapot_table])
@pytest.mark.parametrize(
    ("cells", "proteins"),
    [
        (["sp|P1|A;sp|P2|B;"], ["sp|P1|A;sp|P2|B"]),
        (["P1 a kinase; putative;P2 another"], ["P1;P2"]),
        (["sp|P02769|ALBU_BOVIN:tr|A0A024R161|X"], ["sp|P02769|ALBU_BOVIN;tr|A0A024R161|X"]),
        (["sp|P1|A:sp|P2|B"], ["sp|P1|A;sp|P2|B"]),
        (["ENSP01,ENSP02"], ["ENSP01;ENSP02"]),
        (["actin:tubulin", "actin", "tubulin"], ["actin;tubulin", "actin", "tubulin"]),
        (["P1:P2", "P3:CON:P4"], ["P1;P2", "CON:P4;P3"]),
        # Names that hold a separator stay whole.
        (["ENSP01:p.A12T", "ENSP01"], ["ENSP01:p.A12T", "ENSP01"]),
        (["IPI:IPI001", "1::P02769", "chr1:100-200"], ["IPI:IPI001", "1::P02769", "chr1:100-200"]),
        (["fructose-1,6-bisphosphatase"], ["fructose-1,6-bisphosphatase"]),
        (["P1:P2;P3"], ["P1:P2;P3"]),
        (["a;b\tP2"], ["P2;a%3Bb"]),
    ],
)
def test_the_file_tells_what_separates_its_proteins(load, write, cells, proteins):
    assert proteins_by_scan(load(write([[cell] for cell in cells]))) == proteins
