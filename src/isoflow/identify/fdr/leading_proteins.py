"""The one protein in which a peptide's position is given."""

import pandas as pd

from isoflow.peptides.notation import bare_sequence
from isoflow.peptides.proteins.accessions import split
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.positions import start_in


def with_positions(
    peptides: pd.DataFrame, groups: pd.DataFrame, database: Database
) -> pd.DataFrame:
    """Rows of PEPTIDES with leading_protein, start and end. `groups` are rows of PROTEIN_GROUPS.

    The leading protein is the first of the peptide's group. A shared peptide takes the passing
    group with the most peptides, so that peptides which cover one site agree on its name.
    """
    counts = groups["peptides"].map(len)
    ranked = groups.assign(count=counts).sort_values(
        ["passes", "count", "protein"], ascending=[False, False, True]
    )
    names = (name for listed in ranked["protein"] for name in split(listed))
    rank = {name: place for place, name in enumerate(dict.fromkeys(names))}
    rows = []
    for peptide, proteins in zip(peptides["peptide"], peptides["proteins"], strict=True):
        sequence = bare_sequence(peptide)
        ordered = sorted(split(proteins), key=lambda name: rank.get(name, len(rank)))
        known = (name for name in ordered if name in database.proteins)
        starts = ((name, start_in(database.proteins[name].sequence, sequence)) for name in known)
        name, start = next((pair for pair in starts if pair[1]), ("".join(ordered[:1]), None))
        rows.append((name, start, start and start + len(sequence) - 1))
    found = pd.DataFrame(rows, peptides.index, ["leading_protein", "start", "end"])
    return peptides.join(found.astype({"start": "Int32", "end": "Int32"}))
