"""How far a measured mass may lie from a calculated one."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from isoflow.core.arrays import FloatArray

WIDEST = {"ppm": 2000, "Da": 5}
# Fragment tolerances from here up cannot tell apart ions of one nominal mass.
UNIT_RESOLUTION_DA = 0.2


@dataclass(frozen=True)
class Tolerance:
    """A distance on either side of an m/z, or a signed error of one."""

    value: float
    unit: str  # ppm or Da

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(r"(\d*\.?\d+)\s*(ppm|da)", text.lower())
        if found is None:
            raise ValueError("give a number and its unit, like '20 ppm' or '0.5 Da'")
        tolerance = cls(float(found[1]), "ppm" if found[2] == "ppm" else "Da")
        widest = WIDEST[tolerance.unit]
        if not 0 < tolerance.value <= widest:
            raise ValueError(f"it must be above 0 and at most {widest} {tolerance.unit}")
        return tolerance

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}"

    @property
    def is_ppm(self) -> bool:
        return self.unit == "ppm"

    def at(self, mz: FloatArray) -> FloatArray:
        """The tolerance in daltons at each m/z."""
        return mz * (self.value * 1e-6) if self.is_ppm else np.full_like(mz, self.value)

    @property
    def daltons(self) -> float:
        """The tolerance at m/z 1000."""
        return self.value / 1000 if self.is_ppm else self.value

    @property
    def is_wide(self) -> bool:
        return self.daltons >= UNIT_RESOLUTION_DA


class Tolerances(NamedTuple):
    precursors: Tolerance
    fragments: Tolerance
    isotope_errors: int = 0  # the heaviest isotope that may have been taken for the first
