"""From the hits of all runs to the PSMs, peptides and protein groups that pass."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.columns import columns_of
from isoflow.identify.fdr.evidence import SPELLING, gather
from isoflow.identify.fdr.false_decoys import without_false_decoys
from isoflow.identify.fdr.kinds import Kind, count_kinds
from isoflow.identify.fdr.leading_proteins import with_positions
from isoflow.identify.fdr.levels import PEPTIDE, PROTEIN, Level, Unmapped
from isoflow.identify.fdr.peptides import peptide_q_values
from isoflow.identify.fdr.proteins import Groups, bounded_by_peptides, protein_q_values
from isoflow.identify.fdr.psms import RunScores, pool_psms
from isoflow.identify.fdr.study_rescoring import learn_discriminants, rescored
from isoflow.identify.fdr.tables import PEPTIDES, PROTEIN_GROUPS, Identifications
from isoflow.identify.psms.tables import MATCHES
from isoflow.peptides.proteins.accessions import accession, split
from isoflow.peptides.proteins.database import Composition, Database


@dataclass(frozen=True)
class Thresholds:
    """The FDR to hold at each level, as a fraction."""

    psm: float = 0.01
    peptide: float = 0.01
    protein: float = 0.01


@dataclass(frozen=True)
class StudyFdr:
    """What passed a study's FDR, and the counts that describe it."""

    identifications: Identifications
    levels: list[Level]
    kinds: list[Kind]
    unmapped: Unmapped | None
    runs: Iterator[pa.Table]  # each run's hits with the study's q-values, made as they are taken
    warnings: list[str]  # on the FASTA
    database: Composition | None


def control_fdr(
    read_runs: Callable[[], Iterable[pa.Table]], database: Database, thresholds: Thresholds
) -> StudyFdr:
    """Filter PSMs, peptides and protein groups in turn, each among what passed the level before.

    `read_runs` gives each run's MATCHES. It is called four times, so that only one run's text is
    ever in memory.
    """

    def runs() -> Iterator[pa.Table]:
        return (without_false_decoys(hits, database) for hits in read_runs())

    discriminants = learn_discriminants(runs())
    scores = [RunScores.of(rescored(hits, discriminants)) for hits in runs()]
    pooled = pool_psms(scores, thresholds.psm)
    peptides, spellings, psms, unmapped, contaminants = gather(runs(), pooled.runs, database)
    peptides, bounds = peptide_q_values(peptides, psms, thresholds.peptide)
    peptide_level = Level.of(PEPTIDE, thresholds.peptide, bounds, peptides, pooled.score_name)
    found = bounded_by_peptides(protein_q_values(peptides, psms, thresholds.protein), peptide_level)
    levels = [
        pooled.level,
        peptide_level,
        Level.of(PROTEIN, thresholds.protein, found.bounds, found.groups, pooled.score_name),
    ]
    peptides = _with_protein_level(peptides, found, contaminants)
    # A decoy that turned out to be a target's twin drops out here.
    spellings = spellings.merge(peptides.drop(columns="peptide").reset_index(names="peptide_id"))
    spellings = spellings.sort_values(["q", "score", "peptide"], ascending=[True, False, True])
    groups = _described(found, peptides, spellings, database, contaminants)
    spellings = with_positions(spellings, groups, database)
    n_targets = peptides["sequence"][~peptides["is_decoy"]].nunique()
    paired = zip(runs(), pooled.runs, strict=True)
    return StudyFdr(
        Identifications(PEPTIDES.build(spellings), PROTEIN_GROUPS.build(groups)),
        levels,
        count_kinds(psms, peptides, found),
        Unmapped(len(unmapped), n_targets, unmapped[0]) if unmapped else None,
        (_with_q_values(rescored(hits, discriminants), run, spellings) for hits, run in paired),
        list(database.warnings()),
        database.composition() if database.proteins else None,
    )


def _with_protein_level(
    peptides: pd.DataFrame, found: Groups, contaminants: frozenset[str]
) -> pd.DataFrame:
    """The peptides with protein_q, is_contaminant, their final `passes`, and is_donor.

    A peptide passes if one of its groups does, or if it has no proteins. Donors are the peptides
    that match between runs may carry into other runs. Decoy donors count the wrong ones,
    so a decoy is a donor wherever a wrong target would be one:

    - it passes both levels, like a wrong peptide of a wrong protein;
    - it passes as a peptide and its protein's target passes, like a wrong peptide that happens to
      belong to a protein that is present;
    - its own target peptide passes, like a wrong PSM that names a peptide that is present.
    """
    groups = found.members.join(found.groups, on="group").groupby("peptide_id")
    group_passes = groups["passes"].any().reindex(peptides.index, fill_value=False)
    group_passes |= peptides["proteins"] == ""
    present = found.groups.query("passes and not is_decoy")["protein"]
    accessions = {accession(name) for names in present for name in split(names)}
    names = list(map(split, peptides["proteins"]))
    is_present = [any(accession(name) in accessions for name in proteins) for proteins in names]
    is_hidden = peptides["is_decoy"] & np.array(is_present, bool)
    passes = peptides["passes"] & group_passes
    return peptides.assign(
        protein_q=groups["q"].min(),
        is_contaminant=[not contaminants.isdisjoint(proteins) for proteins in names],
        passes=passes & ~peptides["is_decoy"],
        is_donor=passes | peptides["target_passes"] | (peptides["passes"] & is_hidden),
    )


def _described(
    found: Groups,
    peptides: pd.DataFrame,
    spellings: pd.DataFrame,
    database: Database,
    contaminants: frozenset[str],
) -> pd.DataFrame:
    """The columns of PROTEIN_GROUPS. Description and coverage are of the first protein with any."""
    spelt = spellings.groupby("peptide_id")["peptide"].agg(list).to_dict()
    sequence_of = peptides["sequence"].to_dict()
    members: list[dict[int, bool]] = [{} for _ in found.groups.index]
    for group, peptide, is_unique in found.members.itertuples(index=False):
        members[group][peptide] = is_unique
    rows = []
    for names, member_ids in zip(map(split, found.groups["protein"]), members, strict=True):
        known = [name for name in names if name in database.proteins]
        genes = (database.proteins[name].gene for name in known)
        descriptions = (database.proteins[name].description for name in known)
        unique = [peptide for peptide, is_unique in member_ids.items() if is_unique]
        coverage = database.coverage("".join(known[:1]), {sequence_of[n] for n in member_ids})
        row = {
            "gene": ";".join(dict.fromkeys(filter(None, genes))),
            "description": next(filter(None, descriptions), ""),
            "coverage": round(coverage, 4),
            "is_contaminant": not contaminants.isdisjoint(names),
            "is_single_peptide": len({sequence_of[n] for n in unique}) == 1,
            "peptides": sorted(spelling for n in member_ids for spelling in spelt[n]),
            "unique_peptides": sorted(spelling for n in unique for spelling in spelt[n]),
        }
        rows.append(row)
    added = [name for name in PROTEIN_GROUPS.schema.names if name not in found.groups]
    groups = found.groups.join(pd.DataFrame(rows, columns=added))
    return groups.assign(passes=groups["passes"] & ~groups["is_decoy"])


def _with_q_values(hits: pa.Table, scores: RunScores, spellings: pd.DataFrame) -> pa.Table:
    judged = hits.select(SPELLING).to_pandas().merge(spellings, "left", SPELLING)
    is_known = judged["peptide_id"].notna()
    columns = {
        "q": scores.q,
        "is_confident": scores.is_confident,
        "proteins": judged["proteins"].where(is_known, hits["proteins"].to_pandas()),
        "peptide_q": judged["q"],
        "protein_q": judged["protein_q"],
        "passes": scores.is_confident & judged["passes"].eq(True).to_numpy(bool),
    }
    columns["subscores"] = pa.nulls(len(hits), hits["subscores"].type)
    return MATCHES.build(columns_of(hits) | columns, MATCHES.metadata(hits))
