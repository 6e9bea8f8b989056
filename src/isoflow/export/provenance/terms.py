"""Modifications as terms of Unimod, by which the standard formats name them."""

import math
from typing import NamedTuple, Self

from isoflow.peptides.modification_sites import Modification
from isoflow.peptides.modifications import COMMON, SHIFTS, known_shift, modifications_near
from isoflow.peptides.proforma import CYCLISED, SHIFT_ROUNDING
from isoflow.peptides.unimod import records

UNIMOD = {name: record.accession for name, record in records().items()}
N_TERM, C_TERM = "N-term", "C-term"
ANY_MODIFICATION = "MOD:00000"


class Term(NamedTuple):
    accession: str
    name: str
    site: str  # a residue or a terminus

    @classmethod
    def of(cls, shift: float, site: str, is_first: bool = False) -> Self:
        """Cyclisations have the masses of plain losses, and are told from them by their site."""
        mass = known_shift(shift)
        letter = {N_TERM: "n", C_TERM: "c"}.get(site, site)
        rare = [record.name for record in modifications_near(shift, SHIFT_ROUNDING, letter)]
        names = [name for name in COMMON if SHIFTS[name] == mass] or rare * (len(rare) == 1)
        if is_first and CYCLISED.get(site) in names:
            names = [CYCLISED[site]]
        else:
            names = [name for name in names if name not in COMMON or "->" not in name]
        if names:
            return cls(UNIMOD[names[0]], names[0], site)
        # OpenMS splits a cell at each hyphen, and so refuses a file with a negative CHEMMOD.
        accession = f"CHEMMOD:{shift:+.4f}" if shift > 0 else ANY_MODIFICATION
        return cls(accession, f"mass shift of {shift:+.4f}", site)

    @classmethod
    def of_searched(cls, modification: Modification) -> Self:
        name, site = modification.name, modification.site
        if name in UNIMOD or math.isnan(modification.mass):
            return cls(UNIMOD.get(name, ""), name, site)
        return cls.of(modification.mass, site, is_first=modification.terminus == "N")
