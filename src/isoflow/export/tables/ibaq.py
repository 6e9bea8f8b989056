"""Intensity-based absolute quantification (iBAQ; Schwanhäusser et al., 2011).

A protein's abundance is divided by the number of peptides that it could give, so that proteins
of different lengths can be compared.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from isoflow.design.study import Study
from isoflow.peptides.enzymes import Enzyme, parse_enzyme
from isoflow.peptides.proteins.accessions import split
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.digestion import theoretical_peptides
from isoflow.quantify.matrices import means, ratio


def ibaq_columns(
    study: Study, proteins: pd.DataFrame, database: Database, settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, list[str]]:
    """`n_theoretical_peptides` and `ibaq` for each row of abundances, and why if all are empty.

    The abundance is the mean of the samples that have a value, without the blanks.
    """
    counts, notes = np.full(len(proteins), np.nan), []
    try:
        enzyme = _enzyme(settings, database)
    except ValueError as cause:
        notes.append(f"There is no iBAQ, since {cause}.")
    else:
        counts[:] = [_count(group, database, enzyme) for group in proteins.index]
    samples = [name for name, run in study.samples.items() if not run.is_blank]
    ibaq = ratio(means(proteins[samples].to_numpy()), counts).astype(np.float32)
    columns = pd.DataFrame({"n_theoretical_peptides": counts, "ibaq": ibaq}, proteins.index)
    return columns.astype({"n_theoretical_peptides": "Int64"}), notes


def _enzyme(settings: Mapping[str, Any], database: Database) -> Enzyme:
    """The enzyme to digest the database with. Raises ValueError with the cause if there is none."""
    if not database.proteins:
        raise ValueError("no FASTA was given")
    if settings["digest"] == "non-specific":
        raise ValueError("the digest is non-specific")
    try:
        return parse_enzyme(settings["enzyme"])
    except ValueError as remedy:  # where nothing was searched, nothing has checked the name
        raise ValueError(f"--enzyme is '{settings['enzyme']}': {remedy}") from None


def _count(group: str, database: Database, enzyme: Enzyme) -> float:
    """Of the group's first protein in the database, whose coverage is given too."""
    known = (database.proteins[name] for name in split(group) if name in database.proteins)
    return next((len(theoretical_peptides(first.sequence, enzyme)) for first in known), np.nan)
