"""The colour and marker of each run, which are those of its group in every figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from matplotlib.lines import Line2D

from isoflow.design.study import BLANK, QC, Run, Study
from isoflow.report.figures.style import key
from isoflow.report.figures.text import short_names
from isoflow.report.page import COLOURS

MARKERS = "os^DvPX"  # one fewer than the colours, so that each pair of them is met in turn
ROLE_NAMES = {BLANK: "blank", QC: "QC"}


@dataclass(frozen=True)
class Groups:
    """The conditions or, without any, the samples that have replicates. Blanks and QC are apart."""

    labels: list[str]
    numbers: dict[str, int]  # the place of each run's group in `labels`, by the run's name

    @classmethod
    def of(cls, study: Study) -> Self:
        has_conditions = any(run.is_tested for run in study.runs)
        has_replicates = len(study.samples) < len(study.runs)

        def group(run: Run) -> str:
            if run.role in ROLE_NAMES:
                return ROLE_NAMES[run.role]
            if has_conditions:
                return run.condition or "no condition"
            return run.sample if has_replicates else "sample"

        names = list(dict.fromkeys(map(group, study.runs)))
        labels = names if has_conditions else short_names(names)
        return cls(labels, {run.name: names.index(group(run)) for run in study.runs})

    def colour(self, run: Run) -> str:
        return COLOURS[self.numbers[run.name] % len(COLOURS)]

    def marker(self, run: Run) -> str:
        return MARKERS[self.numbers[run.name] % len(MARKERS)]

    def keys(self, runs: Sequence[Run]) -> list[Line2D]:
        """A legend of the markers of these runs, unless they are all alike or not unique."""
        examples = {self.numbers[run.name]: run for run in runs}
        if len(examples) < 2 or len(self.labels) > len(COLOURS) * len(MARKERS):
            return []
        return [
            key(self.labels[n], self.colour(examples[n]), self.marker(examples[n]))
            for n in sorted(examples)
        ]

    def fills(self, runs: Sequence[Run]) -> tuple[list[str], list[Line2D]]:
        """Colours and their legend, for bars and lines. Too many groups all get the same."""
        if len(self.labels) > len(COLOURS):
            return [COLOURS[0]] * len(runs), []
        keys = [key(str(one.get_label()), str(one.get_color()), "s") for one in self.keys(runs)]
        return [self.colour(run) for run in runs], keys
