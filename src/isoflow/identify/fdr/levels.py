"""What FDR control did at each level, as a row of a table and in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, bin_edges

PSM, PEPTIDE, PROTEIN = "PSM", "peptide", "protein group"
DECOYS, OWN_Q, PROBABILITIES = "decoys", "the results' q-values", "the results' probabilities"
UNFILTERED = "with no filter on their FDR"
NO_ESTIMATE = "with no estimate of the FDR"
BINS = 60


@dataclass(frozen=True)
class Level:
    """The outcome of FDR control at one level. FDR_LEVELS describes each field."""

    level: str
    threshold: float
    bound: float  # the FDR that holds, which exceeds the threshold where targets are too few
    estimated_from: list[str]
    accepted: int
    left_out: int
    without_q: int  # among the accepted
    decoys: int  # that score as well as the accepted
    score_name: str = ""
    lowest_score: float | None = None  # of the accepted
    bin_edges: list[float] = field(default_factory=list)
    target_counts: list[int] = field(default_factory=list)
    decoy_counts: list[int] = field(default_factory=list)

    @classmethod
    def of(
        cls, level: str, threshold: float, bounds: dict[str, float], rows: pd.DataFrame, name: str
    ) -> Self:
        """`rows` have score, q, is_decoy and passes. `bounds` is by the source of the estimate."""
        score, q = rows["score"].to_numpy(float), rows["q"].to_numpy(float)
        is_decoy, passes = rows["is_decoy"].to_numpy(bool), rows["passes"].to_numpy(bool)
        is_accepted = passes & ~is_decoy
        kinds = (is_accepted, ~passes & ~is_decoy, is_accepted & np.isnan(q), passes & is_decoy)
        accepted, left_out, without_q, decoys = (int(kind.sum()) for kind in kinds)
        bound = max([threshold, *bounds.values()])
        summary = (level, threshold, bound, list(bounds), accepted, left_out, without_q, decoys)
        if not np.isfinite(score).any():
            return cls(*summary)
        lowest = float(np.fmin.reduce(score[is_accepted], initial=np.nan))
        return cls(*summary, name, None if np.isnan(lowest) else lowest, *_binned(score, is_decoy))

    @property
    def is_resolved(self) -> bool:
        return self.bound <= self.threshold

    @property
    def rate(self) -> str:
        """Such as 'at 1% FDR'."""
        if self.without_q or not self.estimated_from:
            return NO_ESTIMATE
        if self.threshold >= 1:
            return UNFILTERED
        if self.is_resolved:
            return f"at {percent(self.threshold)} FDR"
        return at_most(self.bound)


class Unmapped(NamedTuple):
    """The target sequences that the FASTA lacks."""

    missing: int
    total: int
    example: str


def percent(rate: float) -> str:
    """A rate as a percentage, rounded up to two digits so that an upper bound still holds."""
    step = 10 ** np.floor(np.log10(max(rate, 1e-12)) - 1)
    return f"{100 * step * np.ceil(round(rate / step, 6)):.3g}%"


def at_most(bound: float) -> str:
    """Such as 'at an FDR of at most 5%'. A bound of 100% says nothing, and is not stated."""
    return f"at an FDR of at most {percent(bound)}" if bound < 1 else NO_ESTIMATE


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as '1 PSM' or '1,200 PSMs'."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summary_line(levels: Sequence[Level]) -> str:
    """For the log: how many passed each level, and at what FDR."""
    passed = (f"{counted(row.accepted, row.level)} {row.rate}" for row in levels if row.accepted)
    return "; ".join(passed) or "No identification passes"


def unresolved_notes(levels: Sequence[Level]) -> Iterator[str]:
    """A sentence for each level that has too few targets to reach its threshold."""
    for level in levels:
        if not level.is_resolved:
            best = "one is" if level.accepted == 1 else f"{level.accepted:,} are"
            yield (
                f"There are too few {level.level}s to resolve an FDR of "
                f"{percent(level.threshold)}. The best {best} kept, {at_most(level.bound)}."
            )


def fdr_warnings(levels: Sequence[Level], unmapped: Unmapped | None) -> Iterator[str]:
    """Sentences on a level that has no estimate, and on sequences that the FASTA lacks."""
    _, peptides, proteins = levels
    name, level = ("protein", proteins) if proteins.without_q else ("peptide", peptides)
    if count := level.without_q:
        which = "" if count == level.accepted else f" for {count:,} {level.level}s"
        yield (
            f"The {name} FDR is not controlled{which}: the results have no decoys, and no q-values "
            "or probabilities at that level. False proteins add up over runs, so distrust those "
            "flagged is_single_peptide in quant/protein_groups.tsv, or give results with their "
            "decoys."
        )
    if unmapped:
        yield (
            f"{unmapped.missing:,} of {unmapped.total:,} sequences, such as {unmapped.example}, "
            "are not in the FASTA, and keep the proteins that the results name. Check that --fasta "
            "is the database that was searched."
        )


def _binned(score: FloatArray, is_decoy: BoolArray) -> tuple[list[float], list[int], list[int]]:
    is_known = np.isfinite(score)
    edges = bin_edges(score[is_known], BINS)
    targets, decoys = (np.histogram(score[is_known & k], edges)[0] for k in (~is_decoy, is_decoy))
    return edges.tolist(), targets.tolist(), decoys.tolist()
