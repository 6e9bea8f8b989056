"""Short labels for long names, such as an instrument gives its runs."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_

SHORT_ENOUGH, LONGEST = 14, 22  # characters
BETWEEN_WORDS = re.compile(r"[_\s]+|(?<=\w\w)-(?=\w)")


def distinct_labels(names: Sequence[str]) -> list[str]:
    """A label for each name. Long names are cut to what differs, and different ones stay apart.

    20240312_QE2_HeLa_WT_1 and 20240312_QE2_HeLa_KO_1 become WT and KO.
    """
    labels = {name: name for name in names}
    labels = _first_distinct(labels | _without_shared_words(labels), labels)
    # The end of a name says most, so the gap starts near the front and moves back.
    heads = (*range(LONGEST // 3, LONGEST - 1), *range(LONGEST // 3))
    elided = ({name: _elided(label, head) for name, label in labels.items()} for head in heads)
    labels = _first_distinct(*elided, labels)
    return [labels[name] for name in names]


def _first_distinct(*labellings: dict[str, str]) -> dict[str, str]:
    return next(labels for labels in labellings if len(set(labels.values())) == len(labels))


def _without_shared_words(names: Iterable[str]) -> dict[str, str]:
    """Labels for the long names, and for any short ones that have the words that those share."""
    words = {name: list(filter(None, BETWEEN_WORDS.split(name))) or [name] for name in names}
    long = [Counter(own) for name, own in words.items() if len(name) > SHORT_ENOUGH]
    if len(long) < 2 or not (shared := reduce(and_, long)):
        return {}
    return {name: _rest(own, shared) for name, own in words.items() if shared <= Counter(own)}


def _rest(words: list[str], shared: Counter[str]) -> str:
    places = [n for n, word in enumerate(words) if words[:n].count(word) >= shared[word]]
    places = places or [len(words) - 1]
    if places[0] and all(words[n].isdigit() for n in places):
        places.insert(0, places[0] - 1)  # a bare number would not read as a name
    return "_".join(words[n] for n in places)


def _elided(label: str, head: int) -> str:
    tail = LONGEST - 1 - head
    return label if len(label) <= LONGEST else f"{label[:head]}…{label[-tail:]}"
