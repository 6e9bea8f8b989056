"""Which of an engine's hits are confident, as far as one file or run can tell."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.identify.psms.hits import Hit
from isoflow.identify.psms.metadata import Filter, PsmMetadata, Rule
from isoflow.identify.psms.qvalues import accept_psms, peptide_keys, q_values_of_peps

RULES = ("auto", "decoys", "engine", "mascot_score", "expectation")


# A filter, and its test of one hit. Target-decoy competition has none, since it needs all hits.
Test = tuple[Filter, Callable[[Hit], bool] | None]


@dataclass(frozen=True)
class Confidence:
    """What the user asks of a confident PSM. `rule` is one of RULES."""

    fdr: float = 0.01
    rule: str = "auto"
    min_mascot_score: float = 25  # the rule of the DeepIso and PointIso papers
    max_expectation: float = 0.01

    def apply(
        self, hits: Sequence[Hit], searched_decoys: bool = False
    ) -> tuple[list[Hit], PsmMetadata]:
        """All hits with `is_confident` set, and by which filter.

        Decoys are held to the same rule as targets. `searched_decoys` says that the search had
        decoys, even if none of them is among the hits.
        Raises ValueError, with the cause, if the hits do not allow the rule.
        """
        has_decoys = searched_decoys or any(
            hit.is_decoy and not (math.isnan(hit.score) and math.isnan(hit.q)) for hit in hits
        )
        if not hits:
            return [], PsmMetadata()
        hits = _with_q_of_probabilities(hits)
        chosen, passes = self._choose(hits, has_decoys)
        if passes:
            marked = _with_equal_decoys([replace(hit, is_confident=passes(hit)) for hit in hits])
            return marked, PsmMetadata(filter=chosen, has_decoys=has_decoys)
        hits = [hit for hit in hits if not math.isnan(hit.score)]
        score, is_decoy = np.array([[hit.score, hit.is_decoy] for hit in hits]).T
        kind = np.array([hit.kind for hit in hits])
        peptide = peptide_keys(hit.peptide for hit in hits)
        q, is_confident, chosen = judged_by_decoys(score, is_decoy > 0, kind, self.fdr, peptide)
        results = zip(hits, q.tolist(), is_confident.tolist(), strict=True)
        marked = [replace(hit, q=value, is_confident=flag) for hit, value, flag in results]
        return marked, PsmMetadata(filter=chosen, has_decoys=True)

    def _choose(self, hits: Sequence[Hit], has_decoys: bool) -> Test:
        possible = self._possible(hits, has_decoys)
        if self.rule == "auto" and possible:
            return next(iter(possible.values()))
        if self.rule in possible:
            return possible[self.rule]
        if possible:
            raise ValueError(f"it allows the rules {', '.join(possible)}, but not {self.rule}")
        raise ValueError("it has no q-values, scored decoys, Mascot scores or expectation values")

    def _possible(self, hits: Sequence[Hit], has_decoys: bool) -> dict[str, Test]:
        """The rules that the hits allow, best first."""

        def have(name: str) -> bool:
            return any(not math.isnan(getattr(hit, name)) for hit in hits)

        rules: dict[str, Test] = {}
        if have("q"):
            by_q = Filter(Rule.FILES_Q, self.fdr)
            rules["engine"] = by_q, lambda hit: hit.q <= self.fdr or _is_accepted_without_q(hit)
        elif any(hit.is_accepted is not None for hit in hits):
            rules["engine"] = Filter(Rule.FILES_FILTER), _is_accepted_without_q
        if has_decoys and have("score"):
            by_decoys: dict[str, Test] = {"decoys": (Filter(Rule.DECOYS), None)}
            # The q-values of a short run may never reach the threshold.
            is_sound = any(h.q <= self.fdr for h in hits) if have("q") else self._holds_fdr(hits)
            rules = rules | by_decoys if is_sound else by_decoys | rules
        if have("mascot_score"):
            by_score = Filter(Rule.MASCOT_SCORE, self.min_mascot_score)
            rules["mascot_score"] = by_score, lambda hit: hit.mascot_score > self.min_mascot_score
        if have("expectation"):
            by_e_value = Filter(Rule.EXPECTATION, self.max_expectation)
            rules["expectation"] = by_e_value, lambda hit: hit.expectation <= self.max_expectation
        return rules

    def _holds_fdr(self, hits: Sequence[Hit]) -> bool:
        """Whether the file's filter let through no more decoys than chance allows at our FDR."""
        is_decoy = [hit.is_decoy for hit in hits if hit.is_accepted]
        expected = self.fdr * len(is_decoy)
        return sum(is_decoy) <= expected + 3 * math.sqrt(expected)


def judged_by_decoys(
    score: FloatArray,
    is_decoy: BoolArray,
    kind: np.ndarray,
    fdr: float,
    peptide: np.ndarray | None = None,
) -> tuple[FloatArray, BoolArray, Filter]:
    """Each hit's q-value, whether it is confident, and the filter that this makes."""
    q, passes, bound = accept_psms(score, is_decoy, kind, fdr, peptide)
    return q, passes, Filter(Rule.DECOYS, fdr, bound if bound > fdr else None)


def _is_accepted_without_q(hit: Hit) -> bool:
    return bool(hit.is_accepted) and math.isnan(hit.q)


def _with_q_of_probabilities(hits: Sequence[Hit]) -> Sequence[Hit]:
    """Derive q-values for a file that has probabilities, but neither q-values nor a filter."""
    pep = np.array([hit.pep for hit in hits])
    if np.isnan(pep).all() or any(h.is_accepted is not None or not math.isnan(h.q) for h in hits):
        return hits
    q = q_values_of_peps(np.nan_to_num(pep, nan=1))
    return [replace(hit, q=value) for hit, value in zip(hits, q.tolist(), strict=True)]


def _with_equal_decoys(hits: list[Hit]) -> list[Hit]:
    """Accept the decoys that score as well as the targets, if the filter rejected them all."""
    if any(hit.is_decoy and hit.is_confident for hit in hits):
        return hits
    scores = (hit.score for hit in hits if hit.is_confident and not math.isnan(hit.score))
    lowest = min(scores, default=math.inf)
    return [replace(h, is_confident=True) if h.is_decoy and h.score > lowest else h for h in hits]
