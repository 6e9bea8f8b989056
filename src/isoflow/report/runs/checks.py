"""What a reader should know about each run, in plain words."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from isoflow.design.study import BLANK, QC
from isoflow.identify.psms.wording import ADVICE, describe_filter, psm_warnings
from isoflow.quantify.alignment.alignments import ALONE, REFERENCE
from isoflow.report.remarks import Remark, Severity
from isoflow.report.results import RunRow
from isoflow.report.runs.summary import RunSummary

FEW_PSMS = 20
FEW_PSMS_SHARE = 0.25  # of the median run's
LOW_MATCHED_SHARE = 0.8
LARGE_RESIDUAL_MIN, LARGE_RESIDUAL_WIDTHS = 0.5, 2.0  # it must pass both
FAR_FACTOR = 2.0  # fold
MUCH_CARRY_OVER = 0.01
LARGE_QC_DRIFT = 1.5  # fold
LARGE_ERROR_PPM = LARGE_DRIFT_PPM = 5.0
DIA = "It is DIA. Only peptides with an MS1 feature were searched for, and MS1 quantifies them."


class Verdict(NamedTuple):
    warnings: list[Remark]
    notes: list[Remark]

    @property
    def concerns(self) -> list[Remark]:
        """The warnings for which the run needs a look."""
        return [remark for remark in self.warnings if remark.severity < Severity.HANDLED]


def check_runs(
    runs: Sequence[RunSummary],
    rows: Sequence[RunRow],
    normalise: bool,
    outliers: Mapping[str, str] | None = None,
) -> list[Verdict]:
    """A verdict for each run. `rows` are the same runs' rows of the RUNS table."""
    usual_psms = _usual(runs, [run.psms or np.nan for run in runs])
    usual_loads = _usual(runs, [row["loading"] for row in rows])
    ((main_reference, _),) = Counter(row["reference"] for row in rows).most_common(1)
    verdicts = []
    for run, row, psms, load in zip(runs, rows, usual_psms, usual_loads, strict=True):
        remarks = list(_on_identifications(run, float(np.nan_to_num(psms))))
        remarks += _on_masses(run, [other for other in runs if other is not run])
        if run.features == 0:
            text = "No features were found. Check that it is a high-resolution run of peptides."
            remarks.insert(0, Remark(text, Severity.MISSING))
        elif len(runs) == 1:
            text = "It is the only run, so there is nothing to align it with or normalise it to."
            remarks.append(Remark(text, Severity.NOTE))
        else:
            remarks += _on_alignment(run, row, main_reference)
            remarks += _on_controls(run, row)
            remarks += _on_normalisation(run, row, load) if normalise else []
        if outliers and run.run.name in outliers:
            remarks.append(Remark(outliers[run.run.name], Severity.MISLEADING))
        if (search := run.identification.search) and search.is_dia:
            remarks.append(Remark(DIA, Severity.NOTE))
        remarks += map(Remark, run.statistics.warnings)
        remarks += _on_search(run)
        notes = [remark for remark in remarks if remark.severity == Severity.NOTE]
        verdicts.append(Verdict([remark for remark in remarks if remark not in notes], notes))
    return verdicts


def _usual(runs: Sequence[RunSummary], values: Sequence[float]) -> list[float]:
    """For each run, the median of its fraction and role, within its condition if it has peers."""
    kinds = pd.DataFrame([(run.run.fraction, run.run.role, run.run.condition) for run in runs])
    known = pd.Series(values, dtype=float)
    by_condition, by_role = (known.groupby([kinds[n] for n in range(size)]) for size in (3, 2))
    has_peers = by_condition.transform("count") - known.notna() > 0
    return by_condition.transform("median").where(has_peers, by_role.transform("median")).tolist()


def _unless_blank(
    run: RunSummary, finding: str, advice: str, severity: Severity, size: float = 0.0
) -> Remark:
    if run.run.is_blank:
        return Remark(f"{finding} That is usual for a blank.", Severity.NOTE)
    return Remark(f"{finding} {advice}", severity, size)


def _on_identifications(run: RunSummary, usual: float) -> Iterator[Remark]:
    advice = "Check the sample, the FASTA and the modifications."
    if run.psms is None:
        if usual:
            yield Remark("It was neither searched nor given identifications.", Severity.NOTE)
    elif skipped := run.identification.skipped:
        if skipped not in ADVICE:
            finding = f"It was {describe_filter(run.identification)}."
            yield _unless_blank(run, finding, "Check how it was converted.", Severity.MISSING)
    elif run.psms == 0:
        yield _unless_blank(run, "It has no confident identifications.", advice, Severity.MISSING)
    elif run.psms < max(FEW_PSMS, FEW_PSMS_SHARE * usual):
        others = f", where the median run has {usual:,.0f}" if usual > run.psms else ""
        finding = f"It has few identifications: {run.psms:,}{others}."
        yield _unless_blank(run, finding, advice, Severity.MISLEADING, -run.psms)
    if run.features and run.matched_share < LOW_MATCHED_SHARE:
        finding = f"Few identifications match a feature: {run.matched:,} of {run.psms:,}."
        text = f"{finding} Check that they come from this run."
        yield Remark(text, Severity.MISLEADING, -run.matched_share)


def _on_search(run: RunSummary) -> Iterator[Remark]:
    for text in psm_warnings(run.identification):
        is_unsearched = text in ADVICE.values()
        yield Remark(text, Severity.MISSING if is_unsearched else Severity.QUALITY)


def _on_masses(run: RunSummary, others: Sequence[RunSummary]) -> Iterator[Remark]:
    """An error that was corrected, and that the other runs have too, is no fault of this run."""
    errors = np.array([(other.error_ppm, other.drift_ppm) for other in others]).reshape(-1, 2)
    known = errors[np.isfinite(errors).all(axis=1)]
    usual_error, usual_drift = np.median(known, axis=0) if len(known) else (np.nan, np.nan)
    search = run.identification.search
    is_corrected = bool(search.first_pass if search else run.identification.calibration)

    def remark(finding: str, suspects: str, size: float, stands_out: bool) -> Remark:
        advice = "That was corrected, but check" if is_corrected else "Check"
        severity = Severity.HANDLED if is_corrected and not stands_out else Severity.QUALITY
        return Remark(f"{finding} {advice} {suspects}.", severity, size)

    if (error := abs(run.error_ppm)) > LARGE_ERROR_PPM:
        finding = f"Its masses are {error:.1f} ppm too {'high' if run.error_ppm > 0 else 'low'}."
        stands_out = abs(run.error_ppm - usual_error) > LARGE_ERROR_PPM
        yield remark(finding, "the instrument's calibration", error, stands_out)
    if (drift := run.drift_ppm) > LARGE_DRIFT_PPM:
        finding = f"Its mass error drifts by {drift:.1f} ppm during the run."
        stands_out = drift - usual_drift > LARGE_DRIFT_PPM
        yield remark(finding, "the lock mass and the room's temperature", drift, stands_out)


def _on_alignment(run: RunSummary, row: RunRow, main_reference: str) -> Iterator[Remark]:
    if row["alignment"] == ALONE:
        finding = "It is not aligned: it shares nothing with the other runs."
        advice = "Check that it belongs to this study."
        yield _unless_blank(run, finding, advice, Severity.MISLEADING)
    elif row["reference"] != main_reference:
        is_expected = bool(run.run.fraction) or run.run.role == QC
        yield Remark(
            f"It shares nothing with {main_reference}, so it is linked only with the runs "
            f"whose reference is {row['reference']}."
            + ("" if is_expected else " If it is a fraction, say so in the column 'fraction'."),
            Severity.NOTE if is_expected else Severity.MISLEADING,
        )
    limit = np.fmax(LARGE_RESIDUAL_MIN, LARGE_RESIDUAL_WIDTHS * run.peak_width_s / 60)
    if row["alignment"] != REFERENCE and row["residual_min"] > limit:
        yield Remark(
            f"After alignment its retention times still scatter by {row['residual_min']:.2f} min, "
            "so fewer of its features can be linked. Check the column and the gradient.",
            size=row["residual_min"],
        )


def _on_controls(run: RunSummary, row: RunRow) -> Iterator[Remark]:
    if row["is_like_blank"]:
        yield Remark(
            "It looks like a blank, so it is not scaled up, but it still counts as a sample. If it "
            "is a blank, write 'blank' in a column 'role' of the samplesheet. "
            "If not, check the injection.",
            Severity.MISLEADING,
        )
    elif row["carry_over"] > MUCH_CARRY_OVER:
        yield Remark(
            f"This blank holds {row['carry_over']:.1%} of the samples' strongest signals, and "
            "as much may be carried into each sample. Wash for longer.",
            size=row["carry_over"],
        )
    if (drift := abs(np.log(row["qc_signal"]))) > np.log(LARGE_QC_DRIFT):
        finding = f"Its signal is {row['qc_signal']:.2g} times that of the first QC run."
        yield Remark(f"{finding} Check the spray, the column and the QC sample.", size=drift)


def _on_normalisation(run: RunSummary, row: RunRow, usual: float) -> Iterator[Remark]:
    factor = row["loading"] / usual
    if run.run.role in (BLANK, QC) or row["is_like_blank"]:
        return
    if np.isnan(factor):
        finding = "It is not normalised: it shares too little steady signal with the other runs."
        yield _unless_blank(run, finding, "Its abundances are as measured.", Severity.MISLEADING)
    elif not 1 / FAR_FACTOR <= factor <= FAR_FACTOR:
        finding = f"It holds {factor:.2g} times as much sample as the median run of its kind."
        advice = "Its abundances are corrected, but check the injection."
        yield _unless_blank(run, finding, advice, Severity.QUALITY, abs(np.log(factor)))
