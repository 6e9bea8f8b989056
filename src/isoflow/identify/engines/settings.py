"""The one set of settings from which every engine's own are written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Self, TypeVar

from isoflow.core.errors import IsoflowError
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.enzymes import ENZYMES, Enzyme, parse_enzyme
from isoflow.peptides.modification_sites import (
    Modification,
    parse_fixed_modifications,
    parse_modifications,
)

T = TypeVar("T")

SHORTEST, LONGEST = 4, 63  # Comet's limit
USUAL_LENGTHS = (6, 40)
MIN_MASS, MAX_MASS = 500, 5000
MAX_VARIABLE_MODIFICATIONS = 3  # on one peptide
MAX_ISOTOPE_ERROR = 2
MAX_MISSED_CLEAVAGES = 5  # Comet's limit
# By digest: how many of a peptide's ends the enzyme made.
SPECIFIC_ENDS = {"specific": 2, "semi-specific": 1, "non-specific": 0}


@dataclass(frozen=True)
class SearchSettings:
    enzyme: Enzyme
    specific_ends: int
    missed_cleavages: int
    min_length: int
    max_length: int
    fixed: tuple[Modification, ...]
    variable: tuple[Modification, ...]
    precursor_tolerance: Tolerance | None  # None leaves it to each run, as for the next
    fragment_tolerance: Tolerance | None

    @classmethod
    def parse(cls, typed: Mapping[str, str]) -> Self:
        """From the text of the pipeline's parameters. All their problems are listed at once."""
        problems = []

        def read(name: str, parser: Callable[[str], T], placeholder: T) -> T:
            try:
                return parser(typed[name].strip())
            except ValueError as error:
                problems.append(f"--{name} is '{typed[name]}': {error}.")
                return placeholder

        settings = cls(
            read("enzyme", parse_enzyme, ENZYMES[0]),
            read("digest", _specific_ends, 2),
            read("missed_cleavages", partial(_whole_number, 0, MAX_MISSED_CLEAVAGES), 0),
            read("min_peptide_length", partial(_whole_number, SHORTEST, LONGEST), SHORTEST),
            read("max_peptide_length", partial(_whole_number, SHORTEST, LONGEST), LONGEST),
            read("fixed_mods", _searchable_fixed, ()),
            read("variable_mods", parse_modifications, ()),
            read("precursor_tolerance", _tolerance, None),
            read("fragment_tolerance", _tolerance, None),
        )
        if settings.min_length > settings.max_length:
            problems.append("--min_peptide_length is above --max_peptide_length. Swap them.")
        for fixed, variable in product(settings.fixed, settings.variable):
            is_wider = fixed.of_protein and not variable.of_protein
            if fixed.site == variable.site and (is_wider or fixed.mass == variable.mass):
                problems.append(f"{fixed} is fixed, so {variable} cannot be variable. Drop one.")
        if problems:
            raise IsoflowError("\n".join(problems))
        return settings

    @property
    def mass_range(self) -> tuple[int, int]:
        """In daltons. It widens for lengths beyond the usual 6 to 40, or they would be in vain."""
        return min(MIN_MASS, 85 * self.min_length), max(MAX_MASS, 125 * self.max_length)

    def tolerances(self, otherwise: Tolerances) -> Tolerances:
        """Those that the user gave, and for any that is `auto` the one of `otherwise`."""
        precursors = self.precursor_tolerance or otherwise.precursors
        return Tolerances(precursors, self.fragment_tolerance or otherwise.fragments)


def _specific_ends(text: str) -> int:
    if text not in SPECIFIC_ENDS:
        raise ValueError(f"choose from {', '.join(SPECIFIC_ENDS)}")
    return SPECIFIC_ENDS[text]


def _whole_number(lowest: int, highest: int, text: str) -> int:
    if not text.isdecimal() or not lowest <= int(text) <= highest:
        raise ValueError(f"give a whole number from {lowest} to {highest}")
    return int(text)


def _searchable_fixed(text: str) -> tuple[Modification, ...]:
    for mod in parse_modifications(text):
        if mod.residues and mod.terminus:
            raise ValueError(f"{mod} names a terminus and a residue, so it can only be variable")
    return parse_fixed_modifications(text)


def _tolerance(text: str) -> Tolerance | None:
    return None if text.lower() == "auto" else Tolerance.parse(text)
