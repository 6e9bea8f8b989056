from dataclasses import replace

import pytest
import result_files as files
from result_files import Psm, pepxml
from support import REAL_DATA, isoflow, needs_real_data, read_tsv, scan

from isoflow.core.errors import FileError
from isoflow.identify.imported.results import import_hits, import_psms
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.psms import tables
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.wording import describe_filter
from isoflow.spectra.msms import MsmsMetadata, build_msms

PSMS = [Psm(40 + n, "ACMK" + "G" * n, rt=11 + n) for n in range(5)]
MSMS = [
    replace(scan(p.rt, level=2, precursor_mz=p.mz), native_id=f"spectrum={p.scan}", position=2 * n)
    for n, p in enumerate(PSMS, start=1)
]
RUN = SearchedRun(build_msms(MSMS, MsmsMetadata("a", (10, 20))))


@pytest.fixture
def load(tmp_path):
    def load(content, run=None, **settings):
        (tmp_path / "results").write_text(content)
        return import_psms(tmp_path / "results", Confidence(**settings), run)

    return load


def scans(psms):
    return [int(native_id.split("=")[1]) for native_id in psms["native_id"].to_pylist()]


def distinct(psms):
    """With a peptide each, since repeats of one are no evidence."""
    return [replace(p, sequence=f"ACM{'G' * (p.scan % 8)}{'S' * (p.scan // 8)}K") for p in psms]


MIXED = distinct([Psm(1), Psm(2, expect=0.5), Psm(3, protein="FAKE", expect=0.7), Psm(4, expect=2)])
TARGETS = [psm for psm in MIXED if psm.protein != "FAKE"]
MANY = distinct(Psm(n, expect=1e-5 * n, protein="FAKE" if n == 2 else "P1") for n in range(1, 52))


@pytest.mark.parametrize(
    ("content", "settings", "kept", "rule"),
    [
        (pepxml(MIXED), {}, [1, 2], "pepXML, target-decoy q <= 0.01"),
        (pepxml(MIXED), {"fdr": 0.7}, [1, 2, 4], "q <= 0.7"),
        (pepxml(MIXED), {"rule": "expectation"}, [1], "expectation <= 0.01"),
        (pepxml(TARGETS), {}, [1], "expectation <= 0.01"),
        (pepxml(TARGETS), {"max_expectation": 0.6}, [1, 2], "expectation <= 0.6"),
        (files.mascot_dat(MIXED), {}, [1, 2], "target-decoy"),
        (files.mascot_dat(TARGETS), {}, [1], "Mascot score > 25"),
        (files.mascot_dat(TARGETS), {"min_mascot_score": 10}, [1, 2], "Mascot score > 10"),
        (files.mzidentml(MIXED), {}, [1, 2], "target-decoy"),
        (files.mzidentml(TARGETS), {}, [1], "expectation"),
        (files.mzidentml(TARGETS, threshold="MS:1001316"), {}, [1, 2], "own filter"),
        (files.fragpipe(TARGETS), {}, [1, 2, 4], "own filter"),
        (files.sage(TARGETS), {}, [1], "own q <= 0.01"),
        (files.maxquant(MANY), {}, [1, *range(3, 52)], "own filter"),
        (files.maxquant(MIXED), {}, [1, 2], "target-decoy"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else None,
)
def test_the_best_rule_that_a_file_allows_decides(load, content, settings, kept, rule):
    psms = load(content, **settings)
    assert sorted(scans(psms)) == kept
    assert rule in describe_filter(tables.PSMS.metadata(psms))


def test_a_rule_that_the_file_does_not_allow_is_refused(load):
    with pytest.raises(FileError, match="allows the rules expectation, but not decoys"):
        load(pepxml(TARGETS), rule="decoys")


@pytest.mark.parametrize("write", [*files.WRITERS[:4], *files.WRITERS[6:]])
def test_a_file_of_several_runs_is_split_by_name_or_else_by_content(load, write):
    other = [replace(psm, run="b", sequence="WWWK") for psm in PSMS]
    assert len(load(write(other + PSMS[:2]), RUN)) == 2
    assert len(load(write(other + [replace(psm, run="renamed") for psm in PSMS[:3]]), RUN)) == 3
    with pytest.raises(FileError, match=r"several runs \(b, c\)"):
        load(write([*other, Psm(1, "YYYK", run="c")]), RUN)


@pytest.mark.parametrize("number", [41, 5, 2], ids=["id", "position", "place in the peak list"])
def test_a_missing_time_is_looked_up_and_confirmed_by_the_precursor(load, number):
    untimed = pepxml([replace(PSMS[1], scan=number)]).replace("retention_time_sec", "other")
    (psm,) = load(untimed, RUN).to_pylist()
    assert (psm["native_id"], psm["rt_min"]) == ("spectrum=41", 12)


@pytest.mark.parametrize(("factor", "named"), [(60, "seconds where"), (1 / 60, "minutes where")])
def test_a_wrong_unit_is_named_and_put_right(load, factor, named):
    psms = load(pepxml([replace(psm, rt=psm.rt * factor) for psm in PSMS]), RUN)
    assert psms["rt_min"].to_pylist() == [11, 12, 13, 14, 15]
    assert named in tables.PSMS.metadata(psms).warnings[0]


def test_results_of_another_run_are_refused_though_their_times_fit(load):
    with pytest.raises(FileError, match="no such spectrum and precursor for 5 of 5"):
        load(pepxml([replace(psm, sequence="WWWK") for psm in PSMS]), RUN)


def test_a_few_strangers_are_named(load):
    psms = load(pepxml([*PSMS, Psm(90, "WWWK"), Psm(91, "YYYK", rt=50)]), RUN)
    missing, outside = tables.PSMS.metadata(psms).warnings
    assert "1 of 7 PSMs (such as WWWK scan=90)" in missing
    assert "Outside the run's time range: 1 of 7" in outside


def test_a_plain_table_is_filtered_by_its_own_q(load):
    psms = load("Peptide;RT_min;mz;charge;q\nM(ox)K;12,5;500,25;2+;0,001\nGK;13;600;2;0,2\n", RUN)
    assert psms.select(["peptide", "rt_min", "mz", "charge"]).to_pylist() == [
        {"peptide": "M[+15.9949]K", "rt_min": 12.5, "mz": 500.25, "charge": 2}
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("750,500,2,AK", "look like seconds"),
        ("50,500,2,AK", "come from this run"),
        (",500,2,AK", "neither a time nor"),
        ("12,,2,AK", "row 2: in the column mz"),
        ("12,500,2.5,AK", "not a positive whole number"),
        ("12,500,2,", "not a peptide"),
    ],
)
def test_a_wrong_plain_table_is_refused(load, row, cause):
    with pytest.raises(FileError, match=cause):
        load(f"rt_min,mz,charge,peptide\n{row}\n", RUN)


def test_the_commands_table_names_each_run_and_reads_back(tmp_path, load):
    content = pepxml([*PSMS, Psm(1, run="b")])
    (tmp_path / "in").write_text(content)
    done = isoflow("psms", tmp_path / "in", "-o", tmp_path / "psms.tsv")
    assert "6 PSMs of 2 runs (pepXML, expectation <= 0.01)" in done.stderr
    assert read_tsv(tmp_path / "psms.tsv")["run"].tolist() == [*"aaaaab"]
    again = load((tmp_path / "psms.tsv").read_text(), RUN)
    assert again["peptide"] == load(content, RUN)["peptide"]


@needs_real_data
def test_four_engines_spell_and_place_the_same_spectra_alike():
    bsa1, bsa2 = (SearchedRun.read(next(REAL_DATA.glob(f"runs/bsa{n}.*"))) for n in (1, 2))
    paths = list(REAL_DATA.glob("search_results/*/BSA1_*"))
    tables = [import_psms(path, Confidence(), bsa1).to_pandas() for path in paths]
    found = [set(zip(t["native_id"], t["peptide"], t["rt_min"], strict=True)) for t in tables]
    assert len(found) == 4
    assert [psm[:2] for psm in set.intersection(*found)] == [
        ("spectrum=3029", "EAC[+57.0215]FAVEGPK")
    ]
    for path in paths:
        with pytest.raises(FileError, match="come from this run"):
            import_psms(path, Confidence(), bsa2)


def test_decoys_and_doubtful_hits_go_on_with_their_proteins(tmp_path):
    (tmp_path / "in").write_text(files.mzidentml(MIXED))
    hits = import_hits(tmp_path / "in", Confidence(), None).to_pydict()
    assert hits["proteins"] == ["P1", "P1", "DECOY_FAKE", "P1"]
    assert hits["is_confident"] == [True, True, False, False]


def test_decoys_that_a_filter_rejects_still_count_if_they_score_well(tmp_path):
    psms = [Psm(1), Psm(2, protein="FAKE", expect=0.25), Psm(3, expect=0.5)]
    content = files.mzidentml(psms, threshold="MS:1001316")
    before, after = content.split(
        'passThreshold="1">\n        <PeptideEvidenceRef peptideEvidence_ref="E1"'
    )
    (tmp_path / "in").write_text(
        f'{before}passThreshold="0"><PeptideEvidenceRef peptideEvidence_ref="E1"{after}'
    )
    assert (
        import_hits(tmp_path / "in", Confidence(), None)["is_confident"].to_pylist() == [True] * 3
    )


def with_columns(table, **cells):
    header, *rows = table.splitlines()
    lines = ["\t".join([header, *cells]), *("\t".join([row, *cells.values()]) for row in rows)]
    return "\n".join(lines) + "\n"


def with_prophets(content, **probabilities):
    results = (f'<{tool}_result probability="{p}"/>' for tool, p in probabilities.items())
    analyses = "".join(f"<analysis_result>{result}</analysis_result>" for result in results)
    return content.replace("</search_hit>", f"{analyses}</search_hit>")


OWN_Q = {"peptide_q": 0.002, "protein_q": 0.003}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (with_columns(files.sage(PSMS), peptide_q="0.002", protein_q="0.003"), OWN_Q),
        ("rt_min,mz,charge,peptide,Peptide q,protein_q\n12,500,2,AK,0.002,0.003\n", OWN_Q),
        (with_columns(files.fragpipe(PSMS), Probability="0.95"), {"pep": 0.05}),
        (with_columns(files.fragpipe(PSMS), **{"PeptideProphet Probability": "1"}), {"pep": 0}),
        (files.maxquant(PSMS), {"pep": 1e-5}),
        (with_prophets(pepxml(PSMS), peptideprophet=0.995), {"pep": 0.005, "q": 0.005}),
        (with_prophets(pepxml(PSMS), peptideprophet=0.5, interprophet=0.999), {"pep": 0.001}),
    ],
    ids=["Sage", "plain", "FragPipe", "older FragPipe", "MaxQuant", "PeptideProphet", "iProphet"],
)
def test_a_files_own_error_rates_are_read(load, content, expected):
    psm = load(content).to_pylist()[0]
    assert {name: psm[name] for name in expected} == pytest.approx(expected)


def test_a_plain_table_can_mark_its_decoys(load):
    header = "rt_min,mz,charge,peptide,score,is_decoy\n"
    rows = "12,500,2,AK,9,False\n12,500,2,CK,8,\n12,500,2,GK,1,TRUE\n"
    assert load(header + rows)["peptide"].to_pylist() == ["AK", "CK"]
    with pytest.raises(FileError, match="row 2: 'maybe' says neither"):
        load(f"{header}12,500,2,AK,9,maybe\n")


@needs_real_data
def test_peptideprophets_probabilities_give_the_psms():
    path = REAL_DATA / "search_results" / "other" / "interact.pep.xml.gz"
    assert len(import_psms(path, Confidence())) == pytest.approx(161, abs=2)
