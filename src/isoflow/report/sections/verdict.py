"""The report's first section, which says what needs a look."""

from collections.abc import Sequence
from typing import Any

from isoflow.report.results import Results
from isoflow.report.runs.checks import Verdict


def verdict_section(results: Results, verdicts: Sequence[Verdict]) -> dict[str, Any]:
    """The variables of verdict.html.jinja."""
    return {"warned": sum(bool(verdict.warnings) for verdict in verdicts)}
