"""What Mascot's .dat and CSV files share."""

import math
from collections.abc import Mapping

from isoflow.identify.imported.readers.records import whole
from isoflow.peptides.spelling import no_shifts


def variable_shifts(sequence: str, codes: str, deltas: Mapping[int, float]) -> list[float]:
    """Read a modification string: for each terminus and residue a digit, or from 10 a letter."""
    if not codes:
        return no_shifts(sequence)
    # X is what an error-tolerant search found, and is defined nowhere in the list.
    return [0.0 if c == "0" else math.nan if c == "X" else deltas[int(c, 36)] for c in codes]


def positive_charge(text: str) -> int:
    return whole(text.strip().removesuffix("+"))
