"""The words by which a name marks a blank, a QC run, a fraction or a technical replicate."""

import re
from collections.abc import Sequence

from isoflow.design.draft.words import (
    FRACTION,
    REPEAT,
    TECHNICAL,
    WELL,
    Words,
    is_telling,
    without_logistics,
)
from isoflow.design.study import BLANK, QC, SAMPLE

ROLE_WORDS = {BLANK: {"blank", "blk", "blnk", "wash", "flush"}, QC: {"qc", "pool", "pooled"}}
CAMEL_CASE = re.compile(r"QC|[A-Z]?[a-z]+|[A-Z]+?(?=QC|[A-Z][a-z]|[^A-Z]|$)")
NAMED_FRACTION = re.compile(rf"(?:{FRACTION})0*(\d+)", re.I)
SHORT_FRACTION = re.compile(r"f0*(\d+)", re.I)
MALE = re.compile(r"M\d+")
INJECTION = re.compile(rf"(?:{TECHNICAL})0*(\d+)", re.I)
# As in WT_1_2, WT_rep1_2 and WT_B1_T2. A T after anything else is more often a time.
LAST_TWO_NUMBERS = re.compile(
    rf"(?P<stem>.+)_(?P<mark>{REPEAT}|b|)0?(?P<sample>\d)_(?:r|rep|(?<=b\d_)t|)0?(?P<injection>\d)",
    re.I,
)

Marked = tuple[list[str], list[Words]]  # each run's number or nothing, and the rest of its name


def roles_of(names: Sequence[Words]) -> list[str]:
    """A word that would leave the study without samples marks no role."""
    parts = [{part.lower() for part in CAMEL_CASE.findall(" ".join(name))} for name in names]
    roles = [SAMPLE] * len(names)
    for role, words in ROLE_WORDS.items():
        samples = [row for row, found in enumerate(roles) if found == SAMPLE]
        telling = {word for word in words if not all(word in parts[row] for row in samples)}
        marked = [row for row in samples if parts[row] & telling]
        for row in marked if len(marked) < len(samples) else ():
            roles[row] = role
    return roles


def take_fractions(names: list[Words]) -> Marked:
    """F1 is a fraction only if no other run has a well or a male, such as E1 or M1, instead."""
    numbers, rests = _take(names, NAMED_FRACTION)
    if any(numbers):
        return numbers, rests
    numbers, rests = _take(names, SHORT_FRACTION)
    others = (
        word for number, name in zip(numbers, names, strict=True) if not number for word in name
    )
    has_rival = any(WELL.fullmatch(word) or MALE.fullmatch(word) for word in others)
    return ([""] * len(names), names) if has_rival else (numbers, rests)


def take_injections(names: list[Words]) -> Marked:
    """Technical replicates say so, as WT_1_inj2 does, or have a second number, as WT_1_2 has."""
    numbers, rests = _take(names, INJECTION)
    if any(numbers):
        return numbers, rests
    found = [f for name in names if (f := LAST_TWO_NUMBERS.fullmatch("_".join(name)))]
    counts = ([f[level] for f in found] for level in ("sample", "injection"))
    if len(found) == len(names) and all(map(_count_from_one, counts)):
        # Or else the first number may be all that tells the conditions apart, as in dose_1_2.
        stems = {f["stem"] for f in found if is_telling(f["stem"])}
        if len(stems) > 1 or all(f["mark"] for f in found):
            return [f["injection"] for f in found], [name[:-1] for name in names]
    return numbers, rests


def _count_from_one(numbers: Sequence[str]) -> bool:
    distinct = set(map(int, numbers))
    return len(distinct) > 1 and distinct == set(range(1, len(distinct) + 1))


def _take(names: list[Words], marker: re.Pattern[str]) -> Marked:
    """Nothing is taken if the numbers never differ, or only count through the whole study."""
    numbers, rests = [], []
    for name in names:
        found = next(filter(None, map(marker.fullmatch, reversed(name))), None)
        numbers.append(found[1] if found else "")
        rests.append(tuple(word for word in name if not found or word != found[0]))
    given = list(filter(None, numbers))
    stems = {stem for stem, n in zip(without_logistics(rests), numbers, strict=True) if n}
    is_marker = len(set(given)) > 1 and (len(set(given)) < len(given) or len(stems) == 1)
    return (numbers, rests) if is_marker else ([""] * len(names), names)
