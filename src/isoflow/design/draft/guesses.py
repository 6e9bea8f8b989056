"""From the names of runs to a row of the samplesheet for each."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from isoflow.design.draft.conditions import conditions_of
from isoflow.design.draft.markers import roles_of, take_fractions, take_injections
from isoflow.design.draft.words import Words, shared_words, without, without_logistics, words_of
from isoflow.design.samplesheet import RESERVED_SAMPLES
from isoflow.design.study import QC, ROLES, SAMPLE
from isoflow.tabular.text import folded


class Guess(NamedTuple):
    """A run's cells in the sheet."""

    sample: str
    condition: str = ""
    replicate: str = ""
    fraction: str = ""
    role: str = SAMPLE


class _Sample(NamedTuple):
    words: Words
    is_fractionated: bool
    namesake: int  # counts the samples whose names differ only in dates, wells or counters


def guess_design(run_names: Sequence[str]) -> list[Guess]:
    """A guess for each run. Runs share a sample only as its fractions or technical replicates."""
    names = list(map(words_of, run_names))
    roles = roles_of(names)
    shared = shared_words([name for name, role in zip(names, roles, strict=True) if role == SAMPLE])
    guesses: dict[int, Guess] = {}
    taken = {*RESERVED_SAMPLES}
    for role in ROLES:
        rows = [row for row in range(len(names)) if roles[row] == role]
        of_role = [without(names[row], shared) for row in rows]
        # A pool may have been fractionated with the samples, whereas a blank only follows one.
        if role == SAMPLE or (role == QC and any(guess.fraction for guess in guesses.values())):
            found = _guess_samples(of_role, taken)
        else:
            found = (Guess(_new_name(name, taken)) for name in of_role)
        for row, guess in zip(rows, found, strict=True):
            guesses[row] = guess if role == SAMPLE else guess._replace(condition="", role=role)
    return [guesses[row] for row in range(len(names))]


def _guess_samples(names: list[Words], taken: set[str]) -> Iterator[Guess]:
    fractions, names = take_fractions(names)
    injections, shorter = take_injections(names)
    stems = without_logistics(shorter)
    if not any(injections):  # a counter may have hidden them
        injections, stems = take_injections(stems)
    runs, seen = defaultdict(list), Counter[tuple[Words, str, str]]()
    samples = []
    for row, key in enumerate(zip(stems, fractions, injections, strict=True)):
        samples.append(_Sample(stems[row], bool(fractions[row]), seen[key]))
        runs[samples[-1]].append(row)
        seen[key] += 1
    measured = [sample for sample, _ in dict.fromkeys(zip(samples, injections, strict=True))]
    conditions = dict(zip(measured, conditions_of([s.words for s in measured]), strict=True))
    namesakes = Counter(sample.words for sample in runs)
    labels = {
        sample: shorter[first] if namesakes[sample.words] > 1 and not others else sample.words
        for sample, (first, *others) in runs.items()
    }
    shared = shared_words([labels[sample] for sample in runs if conditions[sample]])
    named = {sample: _new_name(without(words, shared), taken) for sample, words in labels.items()}
    for sample, injection, fraction in zip(samples, injections, fractions, strict=True):
        yield Guess(named[sample], conditions[sample], injection, fraction)


def _new_name(words: Words, taken: set[str]) -> str:
    """The words as a sample's name, which is numbered if it is `taken`, and is then taken too."""
    stem = name = "_".join(words) or SAMPLE
    number = 1
    while folded(name) in taken:
        name = f"{stem}_{(number := number + 1)}"
    taken.add(folded(name))
    return name
