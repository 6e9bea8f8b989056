"""Why a peptide or a protein group that passes the FDR has no value in any sample."""

import numpy as np
import pandas as pd

from isoflow.peptides.proteins.accessions import split
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures

NO_SIGNAL = "it has no feature, and no signal was extracted"
LOST = "its feature went to "
OPEN_SITES = "its PSMs do not tell it from its isomers"
NO_PEPTIDE = "none of its unique peptides has a value"


def peptide_reasons(peptides: Abundances, consensus: ConsensusFeatures) -> list[str]:
    """For each row, nothing if it has a value."""
    named = consensus.features[consensus.has_peptide]
    reasons = dict.fromkeys(named["peptide"], NO_SIGNAL)
    for winner, losers in zip(named["peptide"], named["alternatives"], strict=True):
        reasons |= dict.fromkeys(split(losers), LOST + winner)
    rows = zip(peptides.names, peptides.is_measured, strict=True)
    return ["" if is_measured else reasons.get(name, OPEN_SITES) for name, is_measured in rows]


def described_groups(groups: pd.DataFrame, peptides: Abundances) -> pd.DataFrame:
    """The groups with `n_quantified`, their unique peptides that have a value, and a `reason`."""
    measured = {name for name, has in zip(peptides.names, peptides.is_measured, strict=True) if has}
    counts = np.array([len(measured.intersection(own)) for own in groups["unique_peptides"]], int)
    return groups.assign(n_quantified=counts, reason=np.where(counts, "", NO_PEPTIDE))
