"""Short labels for long names, such as an instrument gives its runs."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import and_

SHORT_ENOUGH, LONGEST = 14, 22  # characters
BETWEEN_WORDS = re.compile(r"[_\s]+|(?<=\w\w)-(?=\w)")


def distinct_labels(names: Sequence[str]) -> list[str]:
    """A label for each name. Long names are cut to what differs, and different ones stay apart.

    20240312_QE2_HeLa_WT_1 and 20240312_QE2_HeLa_KO_1 become WT and KO.
    """
    labels = {name: name for name in names}
    long = [name for name in labels if len(name) > SHORT_ENOUGH]
    labels = _first_distinct(labels | _without_shared_words(long), labels)
    # The end of a name says most, so the gap starts near the front and moves back.
    heads = (*range(LONGEST // 3, LONGEST - 1), *range(LONGEST // 3))
    elided = ({name: _elided(label, head) for name, label in labels.items()} for head in heads)
    labels = _first_distinct(*elided, labels)
    return [labels[name] for name in names]


def _first_distinct(*labellings: dict[str, str]) -> dict[str, str]:
    return next(labels for labels in labellings if len(set(labels.values())) == len(labels))


def _without_shared_words(names: Sequence[str]) -> dict[str, str]:
    if len(names) < 2:
        return {}
    words = {name: list(filter(None, BETWEEN_WORDS.split(name))) or [name] for name in names}
    shared = reduce(and_, map(Counter, words.values()))
    labels = {}
    for name, own in words.items():
        last = own[-1]
        for word in shared.elements():
            own.remove(word)
        labels[name] = "_".join(own) or last
    return labels


def _elided(label: str, head: int) -> str:
    tail = LONGEST - 1 - head
    return label if len(label) <= LONGEST else f"{label[:head]}…{label[-tail:]}"
