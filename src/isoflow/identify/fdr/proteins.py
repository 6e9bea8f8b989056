"""Picked protein-group q-values (Savitski et al., 2015; The et al., 2022)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from isoflow.identify.fdr.estimates import estimate
from isoflow.identify.fdr.levels import DECOYS, Level
from isoflow.identify.fdr.parsimony import protein_groups
from isoflow.peptides.proteins.accessions import DECOY_PREFIX, accession, split


class Groups(NamedTuple):
    groups: pd.DataFrame  # protein, is_decoy, score, q, is_picked, passes
    members: pd.DataFrame  # group, peptide_id, is_unique
    bounds: dict[str, float]


def protein_q_values(peptides: pd.DataFrame, psms: pd.DataFrame, fdr: float) -> Groups:
    """Group the peptides that pass. A group's score is that of its best unique peptide.

    Two proteins that share their good peptides would both fail on a poor one each. So they are
    grouped a second time, without the peptides that are too poor to let a group pass.
    """
    passing = peptides[peptides["passes"]]
    proteins_of = dict(zip(passing.index, map(split, passing["proteins"]), strict=True))
    if any(proteins_of.values()):  # MaxQuant names no protein for a decoy
        unnamed = passing[passing["is_decoy"] & (passing["proteins"] == "")]
        proteins_of |= {n: [DECOY_PREFIX + passing["peptide"][n]] for n in unnamed.index}
    found = _with_q_values(protein_groups(proteins_of), peptides, psms, fdr)
    best_failed = found.groups.query("is_picked and not passes")["score"].max()
    if weak := set(passing.index[passing["score"] <= best_failed]):
        found = _with_q_values(protein_groups(proteins_of, weak), peptides, psms, fdr)

    # What a group shares only with groups that failed is its own.
    groups, members, bounds = found
    passes = groups["passes"].to_numpy()[members["group"]]
    owners = pd.Series(passes).groupby(members["peptide_id"]).transform("sum")
    is_unique = members["is_unique"] | (passes & (owners == 1))
    return Groups(groups, members.assign(is_unique=is_unique), bounds)


def bounded_by_peptides(found: Groups, peptides: Level) -> Groups:
    """Lower the bound of a few groups to what the FDR of their peptides allows.

    A group is false only if all its unique peptides are. So there are no more false groups than
    the false peptides could fill, and a purified protein has the bound of its peptides.
    """
    groups, members, bounds = found
    is_accepted = groups["passes"] & ~groups["is_decoy"]
    is_by_decoys = list(bounds) == peptides.estimated_from == [DECOYS] and not peptides.without_q
    if not (is_by_decoys and is_accepted.any()):
        return found
    fewest = members.groupby("group")["is_unique"].sum()[is_accepted].min()
    bound = float(peptides.bound * peptides.accepted / fewest / is_accepted.sum())
    if bound >= bounds[DECOYS]:
        return found
    q = groups["q"].mask(groups["passes"], groups["q"].clip(upper=bound))
    return Groups(groups.assign(q=q), members, {DECOYS: bound})


def _with_q_values(
    peptides_of: dict[str, set[int]], peptides: pd.DataFrame, psms: pd.DataFrame, fdr: float
) -> Groups:
    pairs = [(n, peptide) for n, ids in enumerate(peptides_of.values()) for peptide in sorted(ids)]
    members = pd.DataFrame(pairs, columns=["group", "peptide_id"], dtype=int)
    members["is_unique"] = ~members["peptide_id"].duplicated(keep=False)
    unique = members[members["is_unique"]].join(peptides[["score", "is_decoy"]], on="peptide_id")
    groups = unique.groupby("group")[["score", "is_decoy"]].max().astype({"is_decoy": bool})
    groups = groups.assign(protein=list(peptides_of))
    is_picked = _are_picked(groups)

    others = psms[psms["score"].isna()].merge(unique[["peptide_id", "group"]], on="peptide_id")
    others = others.rename(columns={"group": "item", "protein_q": "file_q"})
    score, is_decoy = groups["score"].to_numpy(), groups["is_decoy"].to_numpy()
    found = estimate(score, is_decoy, is_picked, others, fdr)
    groups = groups.assign(q=found.q, is_picked=is_picked, passes=found.passes)
    return Groups(groups, members, found.bounds)


def _are_picked(groups: pd.DataFrame) -> np.ndarray:
    """A group drops out if the decoy of one of its proteins, or its target, scores better."""
    rows = [
        (n, accession(name), is_decoy, score)
        for n, names, is_decoy, score in groups[["protein", "is_decoy", "score"]].itertuples()
        for name in split(names)
    ]
    proteins = pd.DataFrame(rows, columns=["group", "accession", "is_decoy", "score"])
    pairs = proteins.merge(proteins, on="accession")
    is_beaten = (pairs["is_decoy_x"] != pairs["is_decoy_y"]) & (pairs["score_x"] < pairs["score_y"])
    return ~np.isin(groups.index, pairs["group_x"][is_beaten])
