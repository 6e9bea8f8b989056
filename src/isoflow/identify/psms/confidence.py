"""Which of an engine's hits are confident, as far as one file or run can tell."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.identify.psms.hits import Hit
from isoflow.identify.psms.qvalues import accept_psms, q_values_of_peps

RULES = ("auto", "decoys", "engine", "mascot_score", "expectation")


class Rule(NamedTuple):
    wording: str
    passes: Callable[[Hit], bool] | None = None  # None for target-decoy competition


class Filtered(NamedTuple):
    hits: list[Hit]
    notes: dict[str, Any]  # for the PSM table: rule, has_decoys, by_decoys, and any fdr_bound


@dataclass(frozen=True)
class Confidence:
    fdr: float = 0.01
    rule: str = "auto"
    min_mascot_score: float = 25  # the rule of the DeepIso and PointIso papers
    max_expectation: float = 0.01

    def apply(self, hits: Sequence[Hit], searched_decoys: bool = False) -> Filtered:
        """All hits, with `is_confident` set. Decoys are held to the same rule as targets.

        `searched_decoys` says that the search had decoys, even if none of them is among the hits.
        Raises ValueError, with the cause, if the hits do not allow the rule.
        """
        has_decoys = searched_decoys or any(
            hit.is_decoy and not (math.isnan(hit.score) and math.isnan(hit.q)) for hit in hits
        )
        if not hits:
            return Filtered([], {"rule": "there are no hits"})
        hits = _with_q_of_probabilities(hits)
        rule = self._choose(hits, has_decoys)
        if rule.passes:
            notes = {"rule": rule.wording, "has_decoys": has_decoys, "by_decoys": False}
            marked = [replace(hit, is_confident=rule.passes(hit)) for hit in hits]
            return Filtered(_with_equal_decoys(marked), notes)
        hits = [hit for hit in hits if not math.isnan(hit.score)]
        score, is_decoy = np.array([[hit.score, hit.is_decoy] for hit in hits]).T
        kind = np.array([hit.kind for hit in hits])
        q, passes, notes = judged_by_decoys(score, is_decoy > 0, kind, self.fdr)
        results = zip(hits, q.tolist(), passes.tolist(), strict=True)
        marked = [replace(hit, q=own, is_confident=passed) for hit, own, passed in results]
        return Filtered(marked, notes)

    def _choose(self, hits: Sequence[Hit], has_decoys: bool) -> Rule:
        possible = self._possible(hits, has_decoys)
        if self.rule == "auto" and possible:
            return next(iter(possible.values()))
        if self.rule in possible:
            return possible[self.rule]
        if possible:
            raise ValueError(f"it allows the rules {', '.join(possible)}, but not {self.rule}")
        raise ValueError("it has no q-values, scored decoys, Mascot scores or expectation values")

    def _possible(self, hits: Sequence[Hit], has_decoys: bool) -> dict[str, Rule]:
        """The rules that the hits allow, best first."""

        def have(name: str) -> bool:
            return any(not math.isnan(getattr(hit, name)) for hit in hits)

        rules: dict[str, Rule] = {}
        within = f"q <= {self.fdr:g}"
        if have("q"):
            rules["engine"] = Rule(
                f"the file's own {within}",
                lambda hit: hit.q <= self.fdr or _is_accepted_without_q(hit),
            )
        elif any(hit.is_accepted is not None for hit in hits):
            rules["engine"] = Rule("the file's own filter", _is_accepted_without_q)
        if has_decoys and have("score"):
            by_decoys = {"decoys": Rule("target-decoy competition")}
            # The q-values of a short run may never reach the threshold.
            is_sound = any(h.q <= self.fdr for h in hits) if have("q") else self._holds_fdr(hits)
            rules = rules | by_decoys if is_sound else by_decoys | rules
        if have("mascot_score"):
            rules["mascot_score"] = Rule(
                f"Mascot score > {self.min_mascot_score:g}",
                lambda hit: hit.mascot_score > self.min_mascot_score,
            )
        if have("expectation"):
            rules["expectation"] = Rule(
                f"expectation <= {self.max_expectation:g}",
                lambda hit: hit.expectation <= self.max_expectation,
            )
        return rules

    def _holds_fdr(self, hits: Sequence[Hit]) -> bool:
        """Whether the file's filter let through no more decoys than chance allows at our FDR."""
        is_decoy = [hit.is_decoy for hit in hits if hit.is_accepted]
        expected = self.fdr * len(is_decoy)
        return sum(is_decoy) <= expected + 3 * math.sqrt(expected)


def judged_by_decoys(
    score: FloatArray, is_decoy: BoolArray, kind: np.ndarray, fdr: float
) -> tuple[FloatArray, BoolArray, dict[str, Any]]:
    """Each hit's q-value, whether it is confident, and the notes for their table."""
    q, passes, bound = accept_psms(score, is_decoy, kind, fdr)
    notes = {"rule": f"target-decoy q <= {fdr:g}", "has_decoys": True, "by_decoys": True}
    return q, passes, notes | ({"fdr_bound": bound} if bound > fdr else {})


def _is_accepted_without_q(hit: Hit) -> bool:
    return bool(hit.is_accepted) and math.isnan(hit.q)


def _with_q_of_probabilities(hits: Sequence[Hit]) -> Sequence[Hit]:
    """For a file that has probabilities, but neither q-values nor a filter of its own."""
    pep = np.array([hit.pep for hit in hits])
    if np.isnan(pep).all() or any(h.is_accepted is not None or not math.isnan(h.q) for h in hits):
        return hits
    q = q_values_of_peps(np.nan_to_num(pep, nan=1))
    return [replace(hit, q=own) for hit, own in zip(hits, q.tolist(), strict=True)]


def _with_equal_decoys(hits: list[Hit]) -> list[Hit]:
    """Some filters reject every decoy. Those that score as well as its targets must still count."""
    if any(hit.is_decoy and hit.is_confident for hit in hits):
        return hits
    scores = (hit.score for hit in hits if hit.is_confident and not math.isnan(hit.score))
    lowest = min(scores, default=math.inf)
    return [replace(h, is_confident=True) if h.is_decoy and h.score > lowest else h for h in hits]
