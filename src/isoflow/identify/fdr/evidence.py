"""The confident PSMs of a study, gathered by peptide and mapped to proteins."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.columns import optional_column
from isoflow.identify.fdr.psms import RunScores
from isoflow.peptides.notation import bare_sequence
from isoflow.peptides.proforma import without_isoleucine
from isoflow.peptides.proteins.accessions import DECOY_PREFIX, joined, split
from isoflow.peptides.proteins.database import Database

REPORTED = ("pep", "peptide_q", "protein_q")
SPELLING = ["peptide", "is_decoy"]


class Evidence(NamedTuple):
    peptides: pd.DataFrame  # by peptide_id: peptide and sequence with L for I, is_decoy, proteins
    spellings: pd.DataFrame  # peptide as reported, is_decoy, n_psms, peptide_id, in_fasta
    psms: pd.DataFrame  # peptide_id, score, is_coisolated, source, and what the file reported
    unmapped: list[str]  # target sequences that the FASTA lacks
    contaminants: frozenset[str]  # the names of the proteins that are, and of their decoys


def gather(tables: Iterable[pa.Table], runs: Sequence[RunScores], database: Database) -> Evidence:
    """Collect the evidence from `tables`, the runs' hits, of which one is held at a time."""
    numbers: dict[tuple[str, bool], int] = {}
    named: set[tuple[int, str]] = set()
    sources: dict[object, int] = {}
    parts = []
    for n, (table, run) in enumerate(zip(tables, runs, strict=True)):
        table = table.select([*SPELLING, "proteins", *REPORTED]).filter(run.is_confident)
        keys = zip(*(table[name].to_pylist() for name in SPELLING), strict=True)
        spelling = [numbers.setdefault(key, len(numbers)) for key in keys]
        named.update(zip(spelling, table["proteins"].to_pylist(), strict=True))
        columns: dict[str, np.ndarray] = {name: optional_column(table, name) for name in REPORTED}
        columns |= {"spelling": np.array(spelling, np.int32), "score": run.score[run.is_confident]}
        columns["is_coisolated"] = run.is_coisolated[run.is_confident]
        source = sources.setdefault(run.metadata.file or n, len(sources))
        parts.append(pd.DataFrame(columns).assign(source=np.int32(source)))
    psms = pd.concat(parts, ignore_index=True)

    spellings = pd.DataFrame(list(numbers), columns=SPELLING)
    spellings = spellings.astype({"peptide": str, "is_decoy": bool})
    peptides, peptide_id = _peptides(spellings)
    reported = defaultdict(set)
    is_twin = spellings["is_decoy"].to_numpy() != peptides["is_decoy"].to_numpy()[peptide_id]
    for number, names in named:
        if not is_twin[number]:
            reported[peptide_id[number]].update(split(names))
    every = (name.removeprefix(DECOY_PREFIX) for names in reported.values() for name in names)
    marked = database.marked_contaminants(every)
    proteins, unmapped = _proteins(peptides, reported, database, marked)
    in_fasta = [
        database.has_spelling(bare_sequence(peptide), split(proteins[n]))
        for peptide, n in zip(spellings["peptide"], peptide_id, strict=True)
    ]
    n_psms = np.bincount(psms["spelling"], minlength=len(spellings))
    return Evidence(
        peptides.assign(proteins=pd.Series(proteins, dtype=str)),
        spellings.assign(n_psms=n_psms, peptide_id=peptide_id, in_fasta=in_fasta),
        psms.assign(peptide_id=peptide_id[psms.pop("spelling")]),
        unmapped,
        database.contaminants | marked | {DECOY_PREFIX + name for name in marked},
    )


def _peptides(spellings: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The distinct peptides, and each spelling's row there. A target's I/L twin is no decoy."""
    peptide_id, names = pd.factorize(spellings["peptide"].map(without_isoleucine), sort=True)
    peptides = pd.DataFrame({"peptide": names, "sequence": names.map(bare_sequence)}, dtype=str)
    is_decoy = spellings["is_decoy"].groupby(peptide_id).all()
    return peptides.assign(is_decoy=is_decoy.to_numpy(bool)), peptide_id


def _proteins(
    peptides: pd.DataFrame, reported: dict[int, set[str]], database: Database, marked: set[str]
) -> tuple[list[str], list[str]]:
    """Each peptide's proteins, and the sequences that the FASTA lacks.

    The FASTA overrules the engine, which may name only one protein, or tell I from L. Only the
    engine's `marked` contaminants stay beside the FASTA's proteins.
    """
    keys = list(zip(peptides["sequence"], peptides["is_decoy"], strict=True))
    named: dict[tuple[str, bool], set[str]] = defaultdict(set)
    for n, key in enumerate(keys):
        named[key] |= reported[n]
    targets = [sequence for sequence, is_decoy in named if not is_decoy]
    found, unmapped = database.proteins_with(targets), []
    for sequence in targets:
        ours, theirs = found.get(sequence, set()), named[sequence, False]
        if ours - database.contaminants:
            theirs = theirs & marked
        elif not ours and len(database.proteins) > len(database.contaminants):
            unmapped.append(sequence)
        named[sequence, False] = ours | theirs
    return [joined(named[key]) for key in keys], unmapped
