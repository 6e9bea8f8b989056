"""Which conditions are compared, from --control and --contrasts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from typing import NamedTuple

from isoflow.core.errors import IsoflowError
from isoflow.tabular.text import folded

ALL_PAIRS = "all"
AGAINST = re.compile(r"[-−–/]|\s(?:vs\.?|versus)\s|_vs_", re.IGNORECASE)
BETWEEN = re.compile(r"[,;\n]")


class Contrast(NamedTuple):
    condition: str
    control: str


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
        chosen += [Contrast(name, base) for name in conditions if name != base]
    if folded(contrasts) == ALL_PAIRS:
        chosen += [Contrast(later, first) for first, later in combinations(conditions, 2)]
    elif contrasts:
        readings = list(islice(_readings(contrasts.strip(" ,;\n"), names), 2))
        if len(readings) != 1:
            fault = "can be read in two ways" if readings else "does not pair two conditions"
            raise IsoflowError(
                f"--contrasts is '{contrasts}', which {fault}. Write each like 'treated vs "
                f"control', with commas between them, or give '{ALL_PAIRS}'. {known}"
            )
        chosen += readings[0]
    return list(dict.fromkeys(chosen))


def _readings(text: str, names: dict[str, str]) -> Iterator[list[Contrast]]:
    """Names may hold hyphens and commas themselves, so every way to cut the text is tried."""
    for end in [*(found.start() for found in BETWEEN.finditer(text)), len(text)]:
        for sign in AGAINST.finditer(text, 0, end):
            one, other = (
                names.get(folded(part)) for part in (text[: sign.start()], text[sign.end() : end])
            )
            if one and other and one != other:
                later = _readings(text[end + 1 :], names) if end < len(text) else iter([[]])
                yield from ([Contrast(one, other), *rest] for rest in later)
