"""Modifications, written as Unimod and Mascot write them: `Oxidation (M), +42.0106 (N-term)`."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from isoflow.core.errors import IsoflowError
from isoflow.peptides.modifications import NAMES, SHIFTS

RESIDUES = {
    "A": "alanine", "C": "cysteine", "D": "aspartic_acid", "E": "glutamic_acid",
    "F": "phenylalanine", "G": "glycine", "H": "histidine", "I": "isoleucine",
    "K": "lysine", "L": "leucine", "M": "methionine", "N": "asparagine",
    "P": "proline", "Q": "glutamine", "R": "arginine", "S": "serine",
    "T": "threonine", "V": "valine", "W": "tryptophan", "Y": "tyrosine",
}  # fmt: skip

ENTRY = re.compile(r"(?P<name>[ -~]+?) ?\((?P<site>[^()]+)\)")
# Residues are capitals only, or a word such as 'Met' would be read as three of them.
SITE = re.compile(
    r"(?i:(?:(?P<protein>protein) |any |peptide )?(?P<terminus>[NC])-?term(?:inus|inal)? ?)?"
    rf"(?P<residues>[{''.join(RESIDUES)}]*)"
)
SMALLEST_MASS, LARGEST_MASS = 0.01, 5000


@dataclass(frozen=True)
class Modification:
    """A modification that a search allows, with its site. `mass` is its shift in daltons."""

    name: str  # empty if it was given by mass
    mass: float  # NaN if the name is not in SHIFTS, though a Mascot server may know it
    residues: str = ""  # none means the terminus itself
    terminus: str = ""  # N, C or neither
    of_protein: bool = False

    def __str__(self) -> str:
        terminus = self.terminus and f"{'Protein ' * self.of_protein}{self.terminus}-term"
        return f"{self.name or f'{self.mass:+}'} ({f'{terminus} {self.residues}'.strip()})"

    @property
    def site(self) -> str:
        """What carries it. No site carries two modifications at once."""
        return self.residues or f"{self.terminus}-term"

    @property
    def position(self) -> str:
        """Where it may be, in Unimod's words."""
        scope = "Protein" if self.of_protein else "Any"
        return f"{scope} {self.terminus}-term" if self.terminus else "Anywhere"


def parse_modifications(text: str) -> tuple[Modification, ...]:
    """Read a list such as 'Oxidation (M), Phospho (STY)', giving a modification for each site."""
    text = " ".join(text.replace("−", "-").split()).strip(",; ")
    entries = [] if text.lower() in ("", "none") else re.split(r"(?<=\)) ?[,;] ?", text)
    parsed = {str(mod): mod for entry in entries for mod in _parse_entry(entry)}
    return tuple(parsed.values())


def parse_fixed_modifications(text: str) -> tuple[Modification, ...]:
    """Like `parse_modifications`, and refusing two on one site."""
    modifications = parse_modifications(text)
    for one, other in combinations(modifications, 2):
        if one.site == other.site:
            raise ValueError(f"{one} and {other} cannot both be fixed on one site")
    return modifications


def merged(modifications: Iterable[Modification]) -> list[Modification]:
    """Join those that differ only in their residue."""
    residues: dict[tuple[Modification, bool], str] = defaultdict(str)
    for mod in modifications:
        residues[replace(mod, residues=""), bool(mod.residues)] += mod.residues
    return [replace(mod, residues=letters) for (mod, _), letters in residues.items()]


def require_masses(modifications: Iterable[Modification]) -> None:
    """Refuse a modification whose name gives no mass."""
    for mod in modifications:
        if math.isnan(mod.mass):
            close = difflib.get_close_matches(mod.name.lower(), NAMES, 1)
            hint = f"Did you mean {NAMES[close[0]]}? " if close else ""
            raise IsoflowError(
                f"The modification '{mod.name}' is not known. {hint}Give its mass, as in "
                f"'+15.9949 (M)', or its name in Unimod."
            )


def _parse_entry(text: str) -> Iterator[Modification]:
    entry = ENTRY.fullmatch(text)
    if entry is None:
        raise ValueError(f"'{text}' is not a name or a mass with its site, like 'Oxidation (M)'")
    site = SITE.fullmatch(entry["site"].strip())
    if site is None or not site[0]:
        raise ValueError(
            f"'{entry['site']}' is not a site. Give capital one-letter residues (STY), N-term, "
            "C-term, Protein N-term, Protein C-term, or a terminus and its residue (N-term Q)"
        )
    name, mass = _name_and_mass(entry["name"])
    terminus = (site["terminus"] or "").upper()
    for residue in site["residues"] or [""]:
        yield Modification(name, mass, residue, terminus, bool(site["protein"]))


def _name_and_mass(text: str) -> tuple[str, float]:
    if not re.fullmatch(r"[-+\d., ]+", text):
        name = NAMES.get(text.lower(), text)
        return name, SHIFTS.get(name, math.nan)
    is_number = re.fullmatch(r"[+-]?\d*\.?\d+", text)
    if not is_number or not SMALLEST_MASS <= abs(float(text)) <= LARGEST_MASS:
        raise ValueError(f"'{text}' is not a mass shift in daltons, like +15.9949")
    return "", float(text)
