"""What a draft rests on, in words, so that its reader knows what to check."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from isoflow.design.draft.guesses import Guess
from isoflow.design.draft.run_files import RunFile
from isoflow.design.draft.words import words_of
from isoflow.design.study import BLANK, QC, SAMPLE, natural_order

NAMED = 6
CONTROL = re.compile(r"ctrl?|control|wt|wildtype|dmso|mock|vehicle|veh|untreated|sham|igg", re.I)
SUBJECT = re.compile(r"(?:patient|donor|subject|pt|p)\d+", re.I)
TECHNICAL_REPLICATES = (
    "If runs are injections of one sample (technical replicates), give them the same 'sample' "
    "and number them under 'replicate', or the tests will take them for independent samples."
)


def on_order(runs: Sequence[RunFile]) -> Iterator[str]:
    untimed = [run.path.name for run in runs if not run.start]
    if len(untimed) == len(runs):
        yield "Order: by name, since no file states its start. Sort the rows as they were measured."
    elif untimed:
        yield (
            "Order: by the files' start times. These state none, and come last, by name: "
            f"{_some(untimed)}. Move their rows to where they were measured."
        )
    else:
        yield "Order: by the files' start times."
    starts = Counter(run.start for run in runs)
    if twins := [run.path.name for run in runs if run.start and starts[run.start] > 1]:
        yield f"These share a start time, so check that none is a copy: {_some(twins)}."


def on_guesses(guesses: Sequence[Guess], run_names: Sequence[str]) -> Iterator[str]:
    samples = [guess for guess in guesses if guess.role == SAMPLE]
    yield from _on_conditions(samples)
    yield from _on_subjects(samples)
    for column, title in (("fraction", "Fractions"), ("replicate", "Technical replicates")):
        if marked := [guess for guess in samples if getattr(guess, column)]:
            numbers = sorted({getattr(guess, column) for guess in marked}, key=natural_order)
            names = list(dict.fromkeys(guess.sample for guess in marked))
            yield f"{title}: {_some(numbers)}, of {_some(names)}."
    for role, title in ((BLANK, "Blanks"), (QC, "QC runs")):
        if names := [guess.sample for guess in guesses if guess.role == role]:
            yield f"{title}, which enter no test: {_some(names)}."
    if len(samples) > 1:
        others = "other " if any(guess.replicate for guess in samples) else ""
        yield f"All {others}repeats became separate samples. {TECHNICAL_REPLICATES}"
    pairs = zip(run_names, guesses, strict=True)
    words = {guess.sample: words_of(name) for name, guess in pairs if guess.role == SAMPLE}
    counts = Counter(words.values())
    if alike := [sample for sample in words if counts[words[sample]] > 1]:
        yield f"These may be such injections, as only dates or vials differ: {_some(alike)}."


def on_left_out(left_out: dict[str, list[Path]], folder: Path) -> Iterator[str]:
    for reason, paths in left_out.items():
        names = [repr(str(path.relative_to(folder))) for path in paths]
        yield f"Left out {_some(names)}: {reason}."


def _on_conditions(guesses: Sequence[Guess]) -> Iterator[str]:
    samples = defaultdict(list)
    for sample, condition in dict.fromkeys((g.sample, g.condition) for g in guesses):
        samples[condition].append(sample)
    unassigned = samples.pop("", [])
    if not samples:
        yield "Conditions: the names show none. To test for changes, fill in 'condition'."
        return
    for condition, names in samples.items():
        yield f"Condition {condition}: {_some(sorted(names, key=natural_order))}."
    if unassigned:
        yield f"Without a condition, and so in no test: {_some(unassigned)}."
    first = next(iter(samples))
    control = next(filter(CONTROL.fullmatch, samples), first)
    choice = "--control NAME" if control == first else f"--control {shlex.quote(control)}"
    yield f"Conditions are compared with the first, {first}, unless you run with {choice}."


def _on_subjects(guesses: Sequence[Guess]) -> Iterator[str]:
    conditions = defaultdict(set)
    for guess in (guess for guess in guesses if guess.condition):
        for word in filter(SUBJECT.fullmatch, words_of(guess.sample)):
            if word not in guess.condition:
                conditions[word].add(guess.condition)
    if subjects := [word for word, found in conditions.items() if len(found) > 1]:
        yield f"If {_some(subjects)} are individuals, pair their samples in a column 'subject'."


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:NAMED]) + f" and {len(names) - NAMED:,} more" * (len(names) > NAMED)
