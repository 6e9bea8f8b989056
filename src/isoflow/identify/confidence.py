"""Which of an engine's hits are confident."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from isoflow.identify.hits import Hit, within_fdr

RULES = ("auto", "decoys", "engine", "mascot_score", "expectation")

Selection = Callable[[Sequence[Hit]], list[Hit]]


@dataclass(frozen=True)
class Confidence:
    fdr: float = 0.01
    rule: str = "auto"
    min_mascot_score: float = 25  # the rule of the DeepIso and PointIso papers
    max_expectation: float = 0.01

    def choose(self, hits: Sequence[Hit]) -> tuple[Selection, str]:
        """The selection for a file with these hits, and its wording.

        Raises ValueError, with the cause, if the hits do not allow the rule.
        """
        possible = self._possible(hits)
        if not hits:
            return list, "there are no hits"
        if self.rule == "auto" and possible:
            return next(iter(possible.values()))
        if self.rule in possible:
            return possible[self.rule]
        if possible:
            raise ValueError(f"it allows the rules {', '.join(possible)}, but not {self.rule}")
        raise ValueError("it has no q-values, scored decoys, Mascot scores or expectation values")

    def _possible(self, hits: Sequence[Hit]) -> dict[str, tuple[Selection, str]]:
        """The rules that the hits allow, best first."""

        def have(name: str) -> bool:
            return any(not math.isnan(getattr(hit, name)) for hit in hits)

        def keep(test: Callable[[Hit], bool]) -> Selection:
            return lambda hits: [hit for hit in hits if not hit.is_decoy and test(hit)]

        rules: dict[str, tuple[Selection, str]] = {}
        within = f"q <= {self.fdr:g}"
        if have("q"):
            selection = keep(lambda hit: hit.q <= self.fdr or _is_accepted_without_q(hit))
            rules["engine"] = selection, f"the file's own {within}"
        elif any(hit.is_accepted is not None for hit in hits):
            rules["engine"] = keep(_is_accepted_without_q), "the file's own filter"
        if any(hit.is_decoy for hit in hits) and have("score"):
            by_decoys = {"decoys": (self._by_decoys, f"target-decoy {within}")}
            rules = rules | by_decoys if have("q") or self._holds_fdr(hits) else by_decoys | rules
        if have("mascot_score"):
            selection = keep(lambda hit: hit.mascot_score > self.min_mascot_score)
            rules["mascot_score"] = selection, f"Mascot score > {self.min_mascot_score:g}"
        if have("expectation"):
            selection = keep(lambda hit: hit.expectation <= self.max_expectation)
            rules["expectation"] = selection, f"expectation <= {self.max_expectation:g}"
        return rules

    def _holds_fdr(self, hits: Sequence[Hit]) -> bool:
        """Whether the file's filter let through no more decoys than chance allows at our FDR."""
        is_decoy = [hit.is_decoy for hit in hits if hit.is_accepted]
        expected = self.fdr * len(is_decoy)
        return sum(is_decoy) <= expected + 3 * math.sqrt(expected)

    def _by_decoys(self, hits: Sequence[Hit]) -> list[Hit]:
        return within_fdr([hit for hit in hits if not math.isnan(hit.score)], self.fdr)


def _is_accepted_without_q(hit: Hit) -> bool:
    return bool(hit.is_accepted) and math.isnan(hit.q)
