"""The words of runs' names, and which of them say nothing of the sample."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from isoflow.design.study import natural_order

Words = tuple[str, ...]

_YEAR, _MONTH, _DAY = "(?:19|20)[0-9]{2}", "(?:0[1-9]|1[0-2])", "(?:0[1-9]|[12][0-9]|3[01])"
_MONTH_NAME = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATES = (
    rf"(?:{_YEAR}|[0-3][0-9]){_MONTH}{_DAY}(?:T?[0-9]{{6}})?",  # Xcalibur adds the time of day
    rf"{_YEAR}[-_.]{_MONTH}[-_.]{_DAY}",
    rf"{_DAY}[-.]?{_DAY}[-.]?{_YEAR}",
    rf"[0-9]{{1,4}}[-_]?{_MONTH_NAME}[-_]?[0-9]{{2,4}}",
)
DATE = re.compile(rf"(?<![^\W_])(?:{'|'.join(_DATES)})(?![^\W_])", re.I)
# HyStar ends a name with the vial's place, the injection and a counter, as in _S1-A1_1_1234.
HYSTAR_ENDING = re.compile(
    r"_(?:(?:S|Slot|P)?\d-[A-P]?-?\d{1,2}|[RGBY][A-H]\d{1,2})_\d{1,2}_(?P<counter>\d{2,})$"
)
REPEAT = "r|rep|repl|replicate|br|bio|biorep"
TECHNICAL = "tr|tech|techrep|inj|injection"
FRACTION = "fr|frac|fraction|fx|band|slice"
TIME = "day|week|wk|time|tp"
NUMBERED_APART = re.compile(
    rf"(?<![^\W_])({REPEAT}|{TECHNICAL}|{FRACTION}|{TIME})[-_. ](?=\d+(?![^\W_]))", re.I
)
GLUED = re.compile(rf"(?<=\d)(?=(?:{REPEAT}|{TECHNICAL}|{FRACTION}|f)\d+(?![^\W_]))", re.I)
# A minus that ends a word is kept like a plus, as in CD4-_1, and so is a decimal point.
WORD = re.compile(r"(?:[^\W_]|\+|-(?=[_ ]|$)|(?<=\d)[.,](?=\d+[^\W\d_]))+")
NUMBERED = re.compile(r"(?P<label>\D*)(?P<number>[0-9]+)")
WELL = re.compile(r"(?:P\d|[RGBY])?[A-H](?:0?[1-9]|1[0-2])")
INSTRUMENT = re.compile(
    r"(?:qe|qex|qehfx?|qexhfx?|qeplus|hfx?|exploris|expl|lumos|fusion|eclipse|ascend|astral|velos"
    r"|elite|orbi|orbitrap|ltq|tims|timstof|nlc|evo|evosep)\d*",
    re.I,
)
MOST = 0.75  # of the names must follow a scheme, and not all, since a folder may hold an odd one
FEWEST_SERIALS = 3


def words_of(name: str) -> Words:
    """The name's words, without dates and HyStar's ending. 'rep_1' is the one word 'rep1'."""
    name = unicodedata.normalize("NFC", name)
    text = DATE.sub("", HYSTAR_ENDING.sub("", name))
    text = GLUED.sub("_", NUMBERED_APART.sub(r"\1", text))
    return tuple(WORD.findall(text) or WORD.findall(name))


def acquisition_key(name: str) -> list[str | int]:
    """Sorts runs that state no start: by HyStar's counter, or else by name, with 2 before 10."""
    ending = HYSTAR_ENDING.search(name)
    return natural_order(ending["counter"] if ending else name)


def is_telling(word: str) -> bool:
    """Whether the word could name a sample or a condition by itself."""
    is_count = re.fullmatch(rf"(?:{REPEAT}|{TECHNICAL})\d+", word, re.I)
    return any(map(str.isalpha, word)) and not is_count


def without(name: Words, unwanted: Collection[str]) -> Words:
    """The name without these words, unless nothing telling would be left."""
    kept = tuple(word for word in name if word not in unwanted)
    return kept if any(map(is_telling, kept)) else name


def shared_words(names: Collection[Words]) -> set[str]:
    """The words that all the names have and can spare, such as initials and the method's name."""
    distinct, shared = set(names), set[str]()
    for word in min(distinct) if len(distinct) > 1 else ():
        shorter = {without(name, shared | {word}) for name in distinct}
        is_spared = len(shorter) == len(distinct) and not any(word in name for name in shorter)
        if is_spared and all(word in name for name in distinct):
            shared.add(word)
    return shared


def without_logistics(names: Sequence[Words]) -> list[Words]:
    """The names without injection counters, wells and instruments, where they can spare them."""
    serials = set(_serials(names))
    named = [found for name in names if (found := set(filter(INSTRUMENT.fullmatch, name)))]
    instruments = set().union(*named) if len(named) >= MOST * len(names) else set()
    shorter = []
    for row, name in enumerate(names):
        places = {place for place in range(len(name)) if (row, place) in serials}
        # A number goes by its place, since the 1 of an injection may be that of a replicate too.
        counters = {place for place in places if name[place].isdecimal()}
        words = tuple(word for place, word in enumerate(name) if place not in counters)
        words = without(words, instruments)
        shorter.append(without(words, {name[place] for place in places - counters}))
    return shorter


def _serials(names: Sequence[Words]) -> Iterator[tuple[int, int]]:
    """Name and place of each counter or well: a word of one kind and place that never repeats."""
    columns = defaultdict(list)
    for row, name in enumerate(names):
        for place, word in enumerate(name):
            for kind in _kinds(word):
                for from_either_end in (place, place - len(name)):
                    columns[kind, from_either_end].append((row, place))
    for cells in columns.values():
        is_distinct = len({names[row][place] for row, place in cells}) == len(cells)
        if is_distinct and len(cells) >= max(FEWEST_SERIALS, MOST * len(names)):
            yield from cells


def _kinds(word: str) -> Iterator[str]:
    if WELL.fullmatch(word):
        yield "a well"
    if numbered := NUMBERED.fullmatch(word):
        yield numbered["label"]
