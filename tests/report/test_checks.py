import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from known_truth.features import IonPool
from lxml import html
from studies import POOL, study_of

from isoflow.identify.psms.metadata import (
    Filter,
    FirstPass,
    PsmMetadata,
    ResultsFile,
    Rule,
    Search,
    Skipped,
)
from isoflow.identify.psms.tables import MATCHES
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.masses import PROTON
from isoflow.peptides.notation import neutral_mass
from isoflow.report.remarks import Remark, Severity
from isoflow.report.runs.checks import Verdict, check_runs
from isoflow.report.runs.findings import FAILED, merged, ranked_warnings
from isoflow.report.runs.summary import RunSummary
from isoflow.spectra.features import FEATURES

ALIGNED = {"reference": "r9", "alignment": "features", "residual_min": 0.05, "loading": 1.0}
ALIGNED |= {"is_like_blank": False, "carry_over": np.nan, "qc_signal": np.nan}


TOLERANCE = Tolerance(20, "ppm")
RECALIBRATED = Search("Sage", 9, 9, TOLERANCE, TOLERANCE, first_pass=FirstPass(9, *[TOLERANCE] * 2))


def off_by(ppm):
    """The precursors' m/z, at `ppm(time)` from their peptides'."""
    return lambda psms: (
        (psms.peptide.map(neutral_mass) / psms.charge + PROTON) * (1 + 1e-6 * ppm(psms.rt_min))
    )


def test_each_fault_is_named_for_its_run_alone(report_on, draw):
    features, matches = draw(0)
    stranger = IonPool.random(3000, identified=600, duration=30, seed=2)
    unmatched = {"feature_id": None, "reason": "no feature at this m/z"}
    runs = [
        ((features, matches), []),
        (draw(1), []),
        ((features.slice(0, 0), None), ["No features"]),
        ((features, matches.slice(0, 0)), ["no confident identifications"]),
        ((features, matches.slice(0, 30)), ["few identifications: 30, where the median"]),
        (draw(5, **unmatched), ["Few identifications match a feature: 0 of"]),
        (
            draw(6, pool=stranger),
            ["shares nothing with the other runs", "not normalised", "outlier"],
        ),
        (draw(7, scale=4), ["times as much sample"]),
        (draw(8, mz=off_by(lambda rt: -8)), ["8.0 ppm too low"]),
        (draw(9, mz=off_by(lambda rt: (rt - 15) / 2)), ["drifts by"]),
        (draw(10, metadata=PsmMetadata(warnings=["Two\nlines."])), ["Two lines."]),
        ((FEATURES.updated(features, warnings=["Spray dropout."]), matches), ["Spray dropout."]),
    ]
    report = report_on([("a", None)] * len(runs), [tables for tables, _ in runs])
    expected = [(f"r{n}", words) for n, (_, all_words) in enumerate(runs) for words in all_words]
    verdict = report.text("verdict")
    assert "FDR is not controlled" in report.warnings[0]
    for line, (name, words) in zip(report.warnings[1:], expected, strict=True):
        assert line.startswith(f"{name}: ")
        assert words in line
        assert words in verdict
    assert verdict.startswith("10 of 12 runs need a look")

    general = json.loads((report.path.parent / "multiqc/isoflow_general_mqc.json").read_text())
    assert general["data"]["r8"]["error"] == pytest.approx(-8, abs=0.01)
    assert general["data"]["r5"]["matched"] == 0
    assert "psms" not in general["data"]["r2"]

    summary = report.path.with_name("summary.txt").read_text().splitlines()
    subjects = [line.split(": ")[1] for line in summary if line.startswith("Warning: r")]
    assert subjects == ["r2", "r3", "r4", "r5", "r6", "r6", "r6", "r7", "r8", "r9"]
    assert summary[-1] == "The report has 2 more warnings, on r10, r11."


def test_a_shared_offset_is_given_once_and_after_what_matters(report_on, draw):
    searched = PsmMetadata(search=RECALIBRATED)
    tables = [draw(n, metadata=searched, mz=off_by(lambda _, n=n: 5.2 + n / 10)) for n in range(6)]
    features, matches = tables[4]
    tables[4] = features, matches.slice(0, 30)
    unsearched = MATCHES.with_metadata(matches.slice(0, 0), PsmMetadata(skipped=Skipped.DIAPASEF))
    names = ["r0", "r1", "r2", "r3", "r4", "r5", "<tims>"]
    report = report_on([("a", None)] * 7, [*tables, (features, unsearched)], names=names)

    summary = report.path.with_name("summary.txt").read_text().splitlines()
    assert "2 of 7 runs need a look: <tims>, r4." in summary
    lines = [line.removeprefix("Warning: ") for line in summary if line.startswith("Warning: ")]
    starts = [
        "<tims>: It is diaPASEF",
        "r4: It has few identifications",
        "The protein FDR is not controlled",
        "r5, and likewise r4, r3, r2 and 2 more: Its masses are 5.7 ppm too high. That was corr",
    ]
    assert [line[: len(start)] for line, start in zip(lines, starts, strict=True)] == starts

    verdict = html.parse(report.path).getroot().get_element_by_id("verdict")
    assert verdict.find("h1").text.strip() == "2 of 7 runs need a look"
    shown = [box.findtext("ul/li").strip() for box in verdict.find_class("warning")]
    assert [line.endswith(text) for line, text in zip(lines, shown, strict=True)] == [True] * 4
    assert "r0: Its masses are 5.2 ppm too high" in report.text("verdict")

    general, listed = (
        json.loads((report.path.parent / f"multiqc/isoflow_{name}_mqc.json").read_text())["data"]
        for name in ("general", "warnings")
    )
    assert [run["warnings"] for run in general.values()] == [0, 0, 0, 0, 1, 0, 1]
    assert [item.text for item in html.fromstring(listed)] == lines


@pytest.mark.parametrize(
    ("search", "others", "severity"),
    [
        (RECALIBRATED, 8, Severity.HANDLED),
        (RECALIBRATED, 4, Severity.HANDLED),
        (RECALIBRATED, 0, Severity.QUALITY),
        (replace(RECALIBRATED, first_pass=None), 8, Severity.QUALITY),
    ],
)
def test_an_offset_needs_a_look_if_it_stands_out_or_was_not_corrected(
    draw, search, others, severity
):
    tables = draw(0, metadata=PsmMetadata(search=search))
    run = replace(RunSummary.of(study_of(("a", 1)).runs[0], *tables), drift_ppm=0)
    runs = [replace(run, error_ppm=error) for error in (others, others, 8)]
    (warning,) = check_runs(runs, [ALIGNED] * 3, normalise=True)[-1].warnings
    assert warning.severity == severity
    assert ("was corrected" in warning.text) == bool(search.first_pass)


@pytest.mark.parametrize(
    ("texts", "subjects"),
    [
        (["It is DIA."] * 4, ["Each of the 4 runs"]),
        (["It is DIA."] * 2, ["Each of r0, r1"]),
        ([f"It has {n:,} scans." for n in (5, 1200, 7, 8)], ["r0, and likewise all 3 other runs"]),
        (["Dropout at 1.5-2.0, 7.1 min.", "Dropout at 30.2 min."], ["r0, and likewise r1"]),
        (["It looks like '10'.", "It looks like '50'."], ["r0", "r1"]),
        (["It shares nothing with a_1.", "It shares nothing with a_2."], ["r0", "r1"]),
    ],
)
def test_remarks_are_merged_if_only_their_figures_differ(texts, subjects):
    study = study_of(*[("a", None)] * len(texts))
    findings = merged(study, ([Remark(text)] for text in texts))
    assert [finding.subject for finding in findings] == subjects


@pytest.mark.parametrize(
    ("row", "concentration", "normalise", "warning", "note"),
    [
        ({"residual_min": 0.9}, 1, True, "scatter by 0.90 min", ""),
        ({"reference": "r1"}, 1, True, "shares nothing with r9", ""),
        ({"loading": 0.3}, 1, True, "0.3 times", ""),
        ({"loading": np.nan}, 0, True, "", "usual for a blank"),
        ({"loading": np.nan}, 1, False, "", ""),
    ],
)
def test_alignment_and_loading(draw, row, concentration, normalise, warning, note):
    run = RunSummary.of(study_of(("a", concentration)).runs[0], *draw(0))
    verdict = check_runs([run] * 3, [ALIGNED, ALIGNED, ALIGNED | row], normalise)[-1]
    for remarks, words in zip(verdict, (warning, note), strict=True):
        assert [words in remark.text for remark in remarks] == [True] * bool(words)


@pytest.mark.parametrize(
    ("causes", "line"),
    [
        ({"a": "No room."}, f"a: {FAILED} No room."),
        ({"a": "No room.", "b": "It is cut off."}, f"Each of a, b: {FAILED}"),
    ],
)
def test_failed_runs_are_given_once_and_keep_their_causes(causes, line):
    study = replace(study_of(("s", None)), left_out=causes, warnings=["A column is not used."])
    failure, of_sheet = ranked_warnings(SimpleNamespace(study=study, remarks=[]), [Verdict([], [])])
    assert (failure.line, of_sheet.line) == (line, "The samplesheet: A column is not used.")
    assert failure.by_run == {name: f"{FAILED} {cause}" for name, cause in causes.items()}


def test_a_few_precursors_do_not_judge_the_calibration(draw):
    features, matches = draw(0, mz=off_by(lambda rt: 20))
    run = study_of(("a", 1)).runs[0]
    errors = [RunSummary.of(run, features, matches.slice(0, n)).error_ppm for n in (9, 10)]
    assert errors == pytest.approx([np.nan, 20], nan_ok=True)


def test_the_methods_follow_the_settings(report_on, draw):
    search = Search("Comet", 900, 900, Tolerance(10, "ppm"), Tolerance(0.5, "Da"))
    imported = PsmMetadata(filter=Filter(Rule.MASCOT_SCORE, 25), file=ResultsFile("pepXML", ""))
    tables = [draw(0, metadata=PsmMetadata(search=search)), draw(1, metadata=imported)]
    flags = ("--no-normalise", "--replicates", "max")
    report = report_on([("a", None)] * 2, tables, *flags, linking=["--no-match-between-runs"])
    methods = report.text("paragraph")
    for words in (
        "isoflow 9.9",
        "of 1 of the runs were searched against yeast.fasta with Comet (2024.01; Eng et al., 2013)",
        "specific for Lys-C, with up to 1 missed cleavage.",
        "were Oxidation (M) as variable.",
        "0.5 Da for fragments",
        "imported (pepXML, Mascot score > 25)",
        "not normalised",
        "by their maximum",
    ):
        assert words in methods
    for words in ("Match between runs", "Slopes", "linear model", "private"):
        assert words not in methods
    assert "Comet searched 900 spectra, with precursors within 10 ppm" in report.text(
        "identifications"
    )


def test_blanks_and_qc_runs_are_reported(report_on, draw):
    scales = {"a": 20, "b": 20, "wash": 0.6, "unmarked": 0.6, "qc1": 20, "qc2": 10}
    roles = ["sample", "sample", "blank", "sample", "qc", "qc"]
    tables = [draw(n, scale) for n, scale in enumerate(scales.values())]
    report = report_on([(name, None) for name in scales], tables, role=roles)
    wash, unmarked, outlier, qc = report.warnings[1:]
    assert outlier.startswith("r3: It is an outlier")
    assert "r2: This blank holds 3." in wash or "r2: This blank holds 2.9" in wash
    assert "write 'blank' in a column 'role'" in unmarked
    assert "r5: Its signal is 0.5 times" in qc
    assert "Carry-over in blanks" in report.text("replicates")
    assert "r5 0.50" in report.text("replicates").replace("r50.50", "r5 0.50")


def test_the_methods_name_the_model(report_on, draw):
    rows = [(f"s{n}", None, condition) for n, condition in enumerate("aabbcc")]
    report = report_on(rows, map(draw, range(6)), contrasts="c vs b", subject="121212")
    assert "(“c” against “b”)" in report.text("paragraph")
    assert "terms for condition and subject" in report.text("paragraph")


def test_the_gain_of_a_guided_search_is_shown(report_on, draw):
    search = Search("Comet", 9, 9, *[Tolerance(11, "ppm")] * 2, is_guided=True, is_dia=True)

    def kind(psms):
        return np.where(psms.index < 40, "co-isolated", "primary")

    report = report_on([("a", None)], [draw(0, metadata=PsmMetadata(search=search), kind=kind)])
    assert "40 co-isolated PSMs" in report.text("fdr")
    assert "Each fragment peak was given to one peptide only" in report.text("paragraph")
    assert "It is DIA" in report.text("verdict")
    assert "co-isolated" not in report_on([("a", None)], [draw(0)]).text("fdr")


def test_the_same_study_gives_the_same_page(report_on, draw):
    pool = replace(POOL, ions=POOL.ions[:800])
    rows, tables = [("a", 1), ("b", 2)], [draw(n, pool=pool) for n in range(2)]
    first, second = (report_on(rows, tables).path.read_bytes() for _ in range(2))
    assert first == second
