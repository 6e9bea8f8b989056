"""Conditions, as what is left of samples' names without the numbers that count their repeats."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from isoflow.design.draft.words import REPEAT, TIME, Words, shared_words, without
from isoflow.tabular.text import folded

# How repeats are counted, from the surest on: WT_rep1, WT_1, WT1 and WT_A.
SURE_COUNTS = (
    re.compile(rf"(?:{REPEAT})(?P<count>\d+|(?-i:[A-F]))", re.I),
    re.compile(r"(?P<count>\d+)"),
)
OTHER_COUNTS = (
    re.compile(rf"(?!(?:{TIME})\d)(?P<kept>\D+)(?P<count>\d+)", re.I),
    re.compile(r"(?P<count>[A-F])", re.I),
)


def conditions_of(samples: Sequence[Words]) -> list[str]:
    """Each sample's condition. They are all empty unless there is something to compare."""
    stems = _stems(samples)
    spellings: dict[str, Words] = {}
    stems = [spellings.setdefault(folded("_".join(stem)), stem) for stem in stems]
    sizes = Counter(filter(None, stems))
    conditions = {stem for stem, size in sizes.items() if size > 1}
    # A sample without repeats is a condition only where it is the exception, and named alike.
    if 2 * sum(map(sizes.__getitem__, conditions)) > len(samples):
        lengths = set(map(len, conditions))
        alike = set.intersection(*map(set, conditions)) if len(conditions) > 1 else set()
        numbered = {stem for stem, name in zip(stems, samples, strict=True) if stem != name}
        conditions |= {s for s in numbered & set(sizes) if len(s) in lengths and alike <= set(s)}
    if len(conditions) < 2:
        return [""] * len(samples)
    shared = shared_words(conditions)
    return ["_".join(without(stem, shared)) if stem in conditions else "" for stem in stems]


def _stems(samples: Sequence[Words]) -> list[Words]:
    stems: dict[Words, Words] = {}
    lone: dict[Words, Words] = {}  # as KO_1 is, if there is no KO_2
    for pattern in (*SURE_COUNTS, *OTHER_COUNTS):
        groups: dict[str, dict[Words, tuple[Words, int]]] = defaultdict(dict)
        for name in samples:
            if name not in stems and (split := _split(name, pattern)):
                groups[folded("_".join(split[0]))][name] = split
        for members in groups.values():
            found = {name: stem for name, (stem, _) in members.items()}
            if _are_counted({count for _, count in members.values()}):
                stems |= found
            elif len(members) == 1:
                lone = found | lone
    # Samples of one name were counted by what has been taken out, so its numbers are its own.
    repeated = {name: name for name, size in Counter(samples).items() if size > 1}
    return [(lone | repeated | stems).get(name, name) for name in samples]


def _split(name: Words, pattern: re.Pattern[str]) -> tuple[Words, int] | None:
    """The name without the last count of this kind, and that count."""
    for place in reversed(range(len(name))):
        if found := pattern.fullmatch(name[place]):
            count, kept = found["count"], found.groupdict().get("kept")
            stem = (*name[:place], *filter(None, [kept]), *name[place + 1 :])
            return stem, int(count) if count.isdecimal() else ord(count.upper()) - ord("A")
    return None


def _are_counted(counts: Collection[int]) -> bool:
    """Repeats may lack a few, but doses and times, such as 0, 30 and 60, lie further apart."""
    return len(counts) > 1 and max(counts) - min(counts) < 2 * len(counts)
