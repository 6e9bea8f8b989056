"""Hits that an engine called decoys only because their protein is named like one."""

import numpy as np
import pyarrow as pa

from isoflow.core.columns import with_columns
from isoflow.peptides.notation import bare_sequence
from isoflow.peptides.proforma import without_isoleucine
from isoflow.peptides.proteins.accessions import joined
from isoflow.peptides.proteins.database import Database

# Beyond both, such proteins may be decoys of an unknown make, and the engine has the last word.
FEW_PROTEINS, MAX_SHARE = 10, 0.1


def without_false_decoys(hits: pa.Table, database: Database) -> pa.Table:
    """A run's MATCHES, in which the peptides of a protein such as rev_HIV are targets again."""
    mistaken = database.named_like_decoys
    if not 0 < len(mistaken.proteins) <= max(FEW_PROTEINS, MAX_SHARE * len(database.proteins)):
        return hits
    is_decoy, proteins = np.array(hits["is_decoy"], bool), hits["proteins"].to_pylist()
    peptides = hits["peptide"].filter(is_decoy).to_pylist()
    sequences = [without_isoleucine(bare_sequence(peptide)) for peptide in peptides]
    found = mistaken.proteins_with(sequences)
    for row, sequence in zip(np.flatnonzero(is_decoy), sequences, strict=True):
        if sequence in found:
            is_decoy[row], proteins[row] = False, joined(found[sequence])
    return with_columns(hits, is_decoy=is_decoy, proteins=proteins)
