"""A study's sites by their position in the protein, with their false localisation rate (FLR).

The rate is that of whole sites, not of PSMs: right placements repeat while wrong ones add up. Each
modification has its own, so that easy ones do not make room for errors in the others.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.identify.fdr.tables import Identifications
from isoflow.identify.sites.evidence import FORM, SiteEvidence
from isoflow.identify.sites.tables import SITES, SiteMetadata
from isoflow.peptides.notation import bare_sequence
from isoflow.peptides.proteins.accessions import split
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.positions import window_around

# Sure sites leave room in the FLR for some that are a toss-up. Those are not reported.
MIN_PROBABILITY = 0.75
STEP = 1e-4  # to which probabilities are rounded
LOCATION = ["site", "position", "residue", "window", "gene"]


def control_flr(
    evidence: SiteEvidence, passed: Identifications, database: Database, flr: float
) -> pa.Table:
    """SITES: those on which some PSM places a modification, and the decoys that are as probable."""
    if evidence.candidates is None or evidence.surest is None or not len(evidence.candidates):
        return SITES.with_metadata(SITES.empty(), SiteMetadata(flr))
    rows = _located(evidence.candidates, passed.peptides, database)
    rows = rows.sort_values(["probability", "n_psms"], ascending=False, kind="stable")
    sites = rows.drop_duplicates("site").rename(columns={"peptide": "best_peptide"})
    sites["n_psms"] = sites["site"].map(rows.groupby("site")["n_psms"].sum())
    sites = pd.concat(_with_q_values(alike) for _, alike in sites.groupby("modification"))
    cutoffs = _cutoffs(sites, flr)
    sites["passes"] = ~sites["is_decoy"] & _are_established(sites, cutoffs)

    forms = evidence.surest[_are_established(evidence.surest, cutoffs)].merge(rows[[*FORM, "site"]])
    by_site = forms.sort_values("peptide").groupby("site")
    unmodified = _unmodified_peptides(passed.groups, rows["peptide"])
    sites["peptides"] = _lists(sites["site"], by_site["peptide"].agg(list).to_dict())
    sites["places"] = _lists(sites["site"], by_site["place"].agg(list).to_dict())
    sites["unmodified_peptides"] = _lists(sites["protein"], unmodified)
    sites = sites.sort_values(["protein", "position", "site"])
    return SITES.build(sites, SiteMetadata(flr, cutoffs))


def false_localisation_rates(sites: pd.DataFrame, targets_per_decoy: float) -> FloatArray:
    """The q-values of one modification's `sites`, which have a probability and is_decoy.

    The wrong sites above a probability are counted twice, and the higher count stands: as the
    decoys times `targets_per_decoy`, and as the sum of 1 − probability, which holds where decoys
    are too few.
    """
    probability, is_decoy = sites["probability"].to_numpy(), sites["is_decoy"].to_numpy(bool)
    _, rank = np.unique(-probability, return_inverse=True)

    def running(values: np.ndarray) -> FloatArray:
        return np.bincount(rank, values).cumsum().astype(float)

    by_decoys = targets_per_decoy * running(is_decoy)
    by_model = running(~is_decoy * (1 - probability))
    rate = np.maximum(by_decoys, by_model) / running(~is_decoy).clip(min=1)
    return np.asarray(np.minimum.accumulate(rate[::-1])[::-1][rank].clip(max=1))


def _with_q_values(candidates: pd.DataFrame) -> pd.DataFrame:
    n_decoys = candidates["is_decoy"].sum()
    lowest = candidates["probability"][candidates["n_psms"] > 0].min()
    is_rival = candidates["is_decoy"] & (candidates["probability"] >= lowest)
    sites: pd.DataFrame = candidates[is_rival | (candidates["n_psms"] > 0)]
    q = false_localisation_rates(sites, (len(candidates) - n_decoys) / max(n_decoys, 1))
    return sites.assign(q=q.round(6))


def _cutoffs(sites: pd.DataFrame, flr: float) -> dict[str, float]:
    """For each modification, the probability just above that of its best site that fails."""
    failing = sites["probability"].where(~sites["is_decoy"] & (sites["q"] > flr))
    above = (failing.groupby(sites["modification"]).max() + STEP).round(4).fillna(0)
    return {str(name): max(p, min(MIN_PROBABILITY, 1 - flr)) for name, p in above.items()}


def _are_established(rows: pd.DataFrame, cutoffs: dict[str, float]) -> "pd.Series[bool]":
    return rows["probability"] >= rows["modification"].map(cutoffs).astype(float)


def _lists(keys: "pd.Series[str]", listed: Mapping[Any, Any]) -> "pd.Series[Any]":
    return pd.Series([listed.get(key, []) for key in keys], keys.index, object)


def _located(candidates: pd.DataFrame, peptides: pa.Table, database: Database) -> pd.DataFrame:
    """The candidate sites with their proteins, as PEPTIDES has them, and with LOCATION."""
    about = peptides.filter(peptides["passes"]).to_pandas().set_index("peptide")
    about = about.rename(columns={"leading_protein": "protein"})
    rows = candidates.join(about[["protein", "start", "proteins", "is_contaminant"]], on="peptide")
    rows[LOCATION] = pd.DataFrame(_locations(rows, database), rows.index, LOCATION)
    return rows.astype({"position": "Int32"})


def _locations(rows: pd.DataFrame, database: Database) -> Iterator[tuple[object, ...]]:
    """The values of LOCATION. Without its protein's sequence, a site is named by its peptide."""
    for peptide, modification, place, name, start in rows[[*FORM, "protein", "start"]].to_numpy():
        sequence = bare_sequence(peptide)
        inside = min(max(place, 1), len(sequence))
        terminus = "" if inside == place else "C-term" if place else "N-term"
        residue = terminus or sequence[inside - 1]
        if pd.isna(start):
            parts = (name, sequence, f"{residue}{inside}", modification)
            yield "_".join(filter(None, parts)), None, residue, "", ""
        else:
            protein, position = database.proteins[name], int(start) + inside - 1
            residue = terminus or protein.sequence[position - 1]
            window = window_around(protein.sequence, position)
            site = f"{name}_{residue}{position}_{modification}"
            yield site, position, residue, window, protein.gene


def _unmodified_peptides(groups: pa.Table, with_sites: Iterable[str]) -> dict[str, list[str]]:
    modified = set(with_sites)
    rows = groups.filter(groups["passes"]).select(["protein", "unique_peptides"]).to_pylist()
    return {
        name: [peptide for peptide in row["unique_peptides"] if peptide not in modified]
        for row in rows
        for name in split(row["protein"])
    }
