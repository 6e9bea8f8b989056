"""Enzymes, and where they cut."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Enzyme:
    """A protease, which cuts at the residues `cuts` unless one of `unless_before` follows."""

    name: str  # as Mascot spells it
    cuts: str
    unless_before: str = ""
    cuts_after: bool = True

    def missed_cleavages(self, sequence: str) -> int:
        """The number of sites inside a peptide's bare sequence."""
        site = f"[{self.cuts}](?=[^{self.unless_before or '-'}])"
        return len(re.findall(site if self.cuts_after else f"(?<=.)[{self.cuts}]", sequence))


ENZYMES = (
    Enzyme("Trypsin", "KR", "P"),
    Enzyme("Trypsin/P", "KR"),
    Enzyme("Lys-C", "K", "P"),
    Enzyme("Lys-C/P", "K"),
    Enzyme("Lys-N", "K", cuts_after=False),
    Enzyme("Arg-C", "R", "P"),
    Enzyme("Asp-N", "D", cuts_after=False),
    Enzyme("Glu-C", "DE", "P"),
    Enzyme("Chymotrypsin", "FLWY", "P"),
)


def parse_enzyme(text: str) -> Enzyme:
    """The enzyme of this name, ignoring case, spaces and hyphens. Raises ValueError if none."""

    def plain(name: str) -> str:
        return re.sub(r"[-_ ]", "", name.lower())

    for enzyme in ENZYMES:
        if plain(enzyme.name) == plain(text):
            return enzyme
    raise ValueError(f"choose from {', '.join(enzyme.name for enzyme in ENZYMES)}")
