"""What the identifications say of each run's sample: missed cleavages and contaminants."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.peptides.enzymes import ENZYMES, Enzyme, parse_enzyme
from isoflow.peptides.notation import bare_sequence
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.matrices import ratio

MOST_COUNTED = 2


def enzyme_of(settings: Mapping[str, Any], warn: Callable[[str], None]) -> Enzyme | None:
    """The enzyme whose missed cleavages are counted. None if it is non-specific or unknown."""
    if settings.get("digest") == "non-specific":
        return None
    name = settings.get("enzyme", ENZYMES[0].name)
    try:
        return parse_enzyme(name)
    except ValueError as error:  # where nothing was searched, nothing has checked the name
        warn(f"Missed cleavages were not counted, since --enzyme is '{name}': {error}.")
        return None


def missed_cleavages(matches: pa.Table, enzyme: Enzyme) -> IntArray:
    """How many of the peptides that pass have none, one, and more."""
    peptides = matches["peptide"].filter(matches["passes"]).unique().to_pylist()
    missed = list(map(enzyme.missed_cleavages, set(map(bare_sequence, peptides))))
    return np.bincount(np.array(missed, int).clip(max=MOST_COUNTED), minlength=MOST_COUNTED + 1)


def contaminant_shares(consensus: ConsensusFeatures) -> FloatArray:
    """The share of each run's identified abundance that comes from contaminants."""
    part = np.nansum(consensus.abundance[consensus.is_contaminant], axis=0, dtype=float)
    whole = np.nansum(consensus.abundance[consensus.has_peptide], axis=0, dtype=float)
    return ratio(part, whole)
