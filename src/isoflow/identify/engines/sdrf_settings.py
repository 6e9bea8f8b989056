"""The search settings that an SDRF states."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from isoflow.core.errors import IsoflowError
from isoflow.design import sdrf
from isoflow.design.sdrf.values import properties, term_name
from isoflow.identify.engines.settings import SearchSettings
from isoflow.peptides.enzymes import Enzyme, parse_enzyme
from isoflow.peptides.modification_sites import require_masses
from isoflow.peptides.modifications import NAMES

Settings = dict[str, str]  # by the names of the pipeline's parameters

UNSPECIFIC = ("unspecific cleavage", "unspecific", "nonspecific", "no enzyme")
ENZYME_SYNONYMS = {"glutamyl endopeptidase": "Glu-C", "v8-de": "Glu-C"}


class SheetSettings(NamedTuple):
    taken: Settings
    warnings: list[str]


def settings_of_sheet(
    cells: Mapping[str, Sequence[Sequence[str]]], usual: Mapping[str, str], given: Collection[str]
) -> SheetSettings:
    """The search settings that an SDRF states for all runs, and warnings on any it cannot use.

    `cells` are `Study.search_cells`, `usual` all parameters' values, and `given` the names of
    those that the user set, which the sheet does not override.
    """
    taken, warnings = Settings(), []
    for column, (names, read) in READERS.items():
        if not cells.get(column) or set(names) <= set(given):
            continue
        try:
            first, *others = map(read, cells[column])
            if any(other != first for other in others):
                raise ValueError("Its rows differ, and one search serves all runs.")
            stated = {name: value for name, value in first.items() if name not in given}
            settings = SearchSettings.parse({**usual, **taken, **stated})
            if column == sdrf.MODIFICATIONS and usual["search_engine"] != "mascot":
                require_masses(settings.fixed + settings.variable)
            taken |= stated
        except (ValueError, IsoflowError) as error:
            kept = " and ".join(f"--{name} '{usual[name]}'" for name in names)
            cause = " ".join(str(error).splitlines())
            warnings.append(f"{column.replace('_', ' ')} is not used, but {kept}. {cause}")
    return SheetSettings(taken, warnings)


def _enzyme(cells: Sequence[str]) -> Settings:
    """Of a double digest, the enzyme that makes all the cuts: trypsin, after Lys-C."""

    def covers(one: Enzyme, other: Enzyme) -> bool:
        return set(other.cuts) <= set(one.cuts) and one.cuts_after == other.cuts_after

    names = [term_name(cell).lower() for cell in cells]
    if any(name in UNSPECIFIC for name in names):
        return {"digest": "non-specific"}
    try:
        enzymes = [parse_enzyme(ENZYME_SYNONYMS.get(name, name)) for name in names]
    except ValueError as error:
        raise ValueError(f"It names {' and '.join(names)}; {error}.") from None
    for enzyme in sorted(enzymes, key=lambda enzyme: enzyme.unless_before):
        if all(covers(enzyme, other) for other in enzymes):
            return {"enzyme": enzyme.name}
    raise ValueError(f"It names {' and '.join(names)}, and a search takes one enzyme.")


def _modifications(cells: Sequence[str]) -> Settings:
    found: dict[str, set[str]] = {"fixed_mods": set(), "variable_mods": set()}
    for given in map(properties, cells):
        kind = "fixed_mods" if given.get("MT", "").lower() == "fixed" else "variable_mods"
        found[kind].add(f"{_name(given)} ({_site(given)})")
    return {kind: ", ".join(sorted(entries)) or "none" for kind, entries in found.items()}


def _name(given: Mapping[str, str]) -> str:
    """A modification's name or mass. Its name goes first, as sheets have wrong accessions."""
    name, accession = given.get("NT", ""), given.get("AC", "")
    return NAMES.get(name.lower()) or NAMES.get(accession.lower()) or given.get("MM") or name


def _site(given: Mapping[str, str]) -> str:
    position, targets = given.get("PP", ""), given.get("TA", "")
    if "term" in targets.lower():
        position, targets = position if "term" in position.lower() else targets, ""
    terminus = position if "term" in position.lower() else ""
    return f"{terminus} {''.join(sorted(set(re.findall('[A-Z]', targets))))}".strip()


def _tolerance(name: str) -> Callable[[Sequence[str]], Settings]:
    return lambda cells: {name: " ".join(dict.fromkeys(cells))}


READERS: dict[str, tuple[tuple[str, ...], Callable[[Sequence[str]], Settings]]] = {
    sdrf.ENZYME: (("enzyme",), _enzyme),
    sdrf.MODIFICATIONS: (("fixed_mods", "variable_mods"), _modifications),
    sdrf.PRECURSOR_TOLERANCE: (("precursor_tolerance",), _tolerance("precursor_tolerance")),
    sdrf.FRAGMENT_TOLERANCE: (("fragment_tolerance",), _tolerance("fragment_tolerance")),
}
