"""The review of a few runs, from their files to the warning that a user reads."""

import math
import shlex
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pyarrow as pa

from isoflow.identify.engines.settings import SPECIFIC_ENDS, SearchSettings
from isoflow.identify.review.inquiry import Review, review
from isoflow.identify.review.sample import Sample, sampled
from isoflow.identify.review.trials import Gain
from isoflow.peptides.modification_sites import Modification, merged
from isoflow.peptides.proteins.database import Database
from isoflow.spectra.msms import MSMS

SPECTRA = 2000
LARGEST_RATIO = 10  # a larger one rests on a few peptides, and says little


class Advice(NamedTuple):
    text: str
    flags: dict[str, str]  # the parameters to change, as typed; with any, the text is a warning
    is_reviewed: bool = True


def advise(
    runs: Iterable[pa.Table], count: int, database: Database, given: SearchSettings
) -> Advice:
    """Review the settings on `count` tables of MSMS, which are taken one at a time."""
    if unknown := [mod for mod in given.fixed + given.variable if math.isnan(mod.mass)]:
        return _not_reviewed(f"Unimod lacks {unknown[0]}")
    samples = [sample for run in runs if len(sample := sampled(run, SPECTRA // count))]
    if not samples:
        return _not_reviewed("that needs MS/MS spectra of DDA")
    names = _listed([MSMS.metadata(sample).run for sample in samples])
    spectra = f"{sum(map(len, samples)):,} spectra of {names}"
    proteins = [protein.sequence for protein in database.proteins.values()]
    found = review(Sample.of(samples, given), "*".join(proteins).split("*"), given)
    if found is None:
        return Advice(f"No other settings identify clearly more peptides in {spectra}.", {})
    before, after = _typed(given), _typed(found.settings)
    flags = {name: value for name, value in after.items() if value != before[name]}
    return Advice(_warning(found, flags, spectra), flags)


def _not_reviewed(cause: str) -> Advice:
    text = f"The search's settings were not checked against the spectra, since {cause}."
    return Advice(text, {}, is_reviewed=False)


def _warning(found: Review, flags: dict[str, str], spectra: str) -> str:
    gains, _, total = found
    before, after = total.peptides
    findings = [
        change.finding + (f" ({_more(gain)})" if len(gains) > 1 else "")
        for change, gain in gains.items()
    ]
    words = (word for name, value in flags.items() for word in (f"--{name}", value))
    proteins = "" if total.is_whole else " against the likeliest proteins"
    return (
        f"The search's settings do not fit the spectra, which show {_listed(findings)}. "
        f"Repeat the command with {shlex.join(words)} -resume, and expect {_more(total)}. "
        f"A quick search of {spectra}{proteins} then found {after:,} peptides "
        f"instead of {before:,}."
    )


def _typed(settings: SearchSettings) -> dict[str, str]:
    """The parameters that a review may change, as a user would type them."""
    digests = {ends: name for name, ends in SPECIFIC_ENDS.items()}
    return {
        "fixed_mods": _modifications(settings.fixed),
        "variable_mods": _modifications(settings.variable),
        "enzyme": settings.enzyme.name,
        "digest": digests[settings.specific_ends],
        "missed_cleavages": str(settings.missed_cleavages),
        "min_peptide_length": str(settings.min_length),
        "max_peptide_length": str(settings.max_length),
    }


def _modifications(mods: Iterable[Modification]) -> str:
    return ", ".join(map(str, merged(mods))) or "none"


def _more(gain: Gain) -> str:
    before, after = gain.peptides
    about = "about" if gain.is_whole else "at least"
    if after < 2 * before:
        return f"{about} {after / before - 1:.0%} more peptides"
    if after <= LARGEST_RATIO * before:
        return f"{about} {after / before:.2g} times as many peptides"
    return f"more than {LARGEST_RATIO} times as many peptides"


def _listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))
