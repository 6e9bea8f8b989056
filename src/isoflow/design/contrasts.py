"""Which conditions are compared, from --control and --contrasts."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from typing import NamedTuple, Self

from isoflow.core.errors import IsoflowError
from isoflow.tabular.text import folded

ALL_PAIRS = "all"
ZERO_WEIGHT = 1e-9  # what rounding may leave of weights that cancel
AGAINST = re.compile(r"[-−–/]|\s(?:vs\.?|versus)\s|_vs_", re.IGNORECASE)
BETWEEN = re.compile(r"[,;\n]")
PLUS = re.compile(r"\+")
BRACKETS = re.compile(r"\s*\((?P<inner>.+)\)\s*(?:/\s*(?P<divisor>\d+)\s*)?", re.DOTALL)

Names = Mapping[str, str]  # the conditions, by their folded spellings


class Side(NamedTuple):
    """A condition, a difference such as (ko - wt), or a mean such as (male + female)."""

    name: str
    terms: tuple[tuple[str, float], ...]  # conditions with their weights

    @classmethod
    def of(cls, condition: str) -> Self:
        return cls(condition, ((condition, 1.0),))

    @classmethod
    def difference(cls, one: "Side", other: "Side") -> Self:
        negated = ((condition, -weight) for condition, weight in other.terms)
        return cls(f"({one.name} - {other.name})", (*one.terms, *negated))

    @classmethod
    def mean(cls, sides: Sequence["Side"]) -> Self:
        terms = ((name, weight / len(sides)) for side in sides for name, weight in side.terms)
        return cls(f"({' + '.join(side.name for side in sides)})", tuple(terms))

    @property
    def conditions(self) -> list[str]:
        return [condition for condition, _ in self.terms]

    @property
    def is_difference(self) -> bool:
        return math.isclose(sum(weight for _, weight in self.terms), 0, abs_tol=ZERO_WEIGHT)


class Contrast(NamedTuple):
    """A comparison that is tested: `condition` minus `control`."""

    condition: Side
    control: Side

    @classmethod
    def of(cls, condition: str, control: str) -> Self:
        return cls(Side.of(condition), Side.of(control))

    @property
    def names(self) -> tuple[str, str]:
        return self.condition.name, self.control.name

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each condition that does not cancel. They sum to 0."""
        weights: dict[str, float] = defaultdict(float)
        for condition, weight in Side.difference(*self).terms:
            weights[condition] += weight
        return {name: weight for name, weight in weights.items() if abs(weight) > ZERO_WEIGHT}


def choose_contrasts(
    conditions: Sequence[str],
    control: str = "",
    contrasts: str = "",
    aliases: Mapping[str, str] | None = None,
) -> list[Contrast]:
    """Each condition against `control`, and the `contrasts`. With neither, against the first."""
    names = {folded(alias): name for alias, name in (aliases or {}).items() if name in conditions}
    names |= {folded(name): name for name in conditions}
    known = f"The samples' conditions are {', '.join(map(repr, conditions)) or 'none'}."
    chosen = []
    if control and folded(control) not in names:
        raise IsoflowError(f"--control is '{control}', which is no condition. {known}")
    if control or (conditions and not contrasts):
        base = names[folded(control)] if control else conditions[0]
        chosen += [Contrast.of(name, base) for name in conditions if name != base]
    if folded(contrasts) == ALL_PAIRS:
        chosen += [Contrast.of(later, first) for first, later in combinations(conditions, 2)]
    elif contrasts:
        readings = list(islice(_readings(contrasts.strip(" ,;\n"), names), 2))
        if len(readings) != 1:
            fault = "can be read in two ways" if readings else "does not pair two conditions"
            raise IsoflowError(
                f"--contrasts is '{contrasts}', which {fault}. Write each like 'treated vs "
                "control' or '(ko_drug - ko_dmso) vs (wt_drug - wt_dmso)', with commas between "
                f"them, or give '{ALL_PAIRS}'. {known}"
            )
        chosen += readings[0]
    return list(dict.fromkeys(chosen))


def _readings(text: str, names: Names) -> Iterator[list[Contrast]]:
    """Names may hold hyphens and commas themselves, so every way to cut the text is tried."""
    for end in [*(found.start() for found in BETWEEN.finditer(text)), len(text)]:
        for contrast in _contrasts(text[:end], names):
            later = _readings(text[end + 1 :], names) if end < len(text) else iter([[]])
            yield from ([contrast, *rest] for rest in later)


def _contrasts(text: str, names: Names) -> Iterator[Contrast]:
    for sign in AGAINST.finditer(text):
        for one in _sides(text[: sign.start()], names):
            for other in _sides(text[sign.end() :], names):
                # A change cannot be compared with a level.
                if one.is_difference == other.is_difference and Contrast(one, other).weights:
                    yield Contrast(one, other)


def _sides(text: str, names: Names) -> Iterator[Side]:
    if folded(text) in names:
        yield Side.of(names[folded(text)])
    elif found := BRACKETS.fullmatch(text):
        if not found["divisor"]:
            yield from (Side.difference(*pair) for pair in _contrasts(found["inner"], names))
        for sides in _summands(found["inner"], names):
            is_alike = len({side.is_difference for side in sides}) == 1
            if is_alike and int(found["divisor"] or len(sides)) == len(sides):
                yield Side.mean(sides) if len(sides) > 1 else sides[0]


def _summands(text: str, names: Names) -> Iterator[list[Side]]:
    yield from ([side] for side in _sides(text, names))
    for sign in PLUS.finditer(text):
        for first in _sides(text[: sign.start()], names):
            yield from ([first, *rest] for rest in _summands(text[sign.end() :], names))
