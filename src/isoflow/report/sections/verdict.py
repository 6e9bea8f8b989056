"""The report's first section, which says what needs a look."""

from collections.abc import Sequence
from typing import Any

from isoflow.report.results import Results
from isoflow.report.runs.checks import Verdict
from isoflow.report.runs.findings import merged, ranked_warnings, runs_to_look_at


def verdict_section(results: Results, verdicts: Sequence[Verdict]) -> dict[str, Any]:
    """The variables of verdict.html.jinja."""
    return {
        "warned": len(runs_to_look_at(results.study, verdicts)),
        "findings": ranked_warnings(results, verdicts),
        "notes": list(merged(results.study, (verdict.notes for verdict in verdicts))),
    }
