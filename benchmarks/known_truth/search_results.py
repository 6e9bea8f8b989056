"""Search results for drawn runs, with wrong PSMs and decoys as a search would give them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.random import Generator

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.identify.psms.metadata import Filter, PsmMetadata, Rule
from isoflow.peptides.proteins.accessions import DECOY_PREFIX
from isoflow.simulate.design import Injection
from isoflow.simulate.peptides import random_peptide
from known_truth.features import IonPool, feature_table, match_table

MEAN_PEPTIDES_PER_PROTEIN = 5  # geometric, so that a fifth of the proteins have one
UNSEEN_PEPTIDES = 2  # of proteins in the sample, for each peptide that is seen
ABSENT_PEPTIDES = 5  # of proteins that are not in the sample, likewise
CANDIDATES = 20  # entries of the database within a precursor's tolerance
RECURRING = 0.5  # the share of the ions whose best wrong peptide is the same in every run
RECURRING_SCATTER = 0.4  # of such a peptide's score; all wrong scores have a scatter of 1
RIGHT_SCORE, RIGHT_SPREAD, RIGHT_SCATTER = 4.0, 1.3, 0.7
DEPTHS = (0.15, 0.9)  # the share of a run's ions that are fragmented


class DrawnRun(NamedTuple):
    features: pa.Table
    hits: pa.Table  # MATCHES, with decoys
    peptide_of: "pd.Series[str]"  # the truth, by feature_id; empty for other ions


@dataclass(frozen=True)
class DrawnSearch:
    pool: IonPool  # its ions also have protein_number, right_score, wrong_score and wrong_entry
    database: pd.DataFrame  # peptide, proteins and is_decoy, in the order of `mass`

    @classmethod
    def random(cls, count: int, identified: int, duration: float, seed: int) -> Self:
        """Of `count` ions, `identified` are peptides of the database."""
        rng = np.random.default_rng([seed, 1])
        ions = IonPool.random(count, identified, duration, seed).ions
        mass = (ions["mz"] * ions["charge"]).to_numpy()
        seen = _protein_numbers(identified, rng)
        unseen = rng.choice(seen, UNSEEN_PEPTIDES * identified)
        absent = seen.max() + 1 + np.arange(ABSENT_PEPTIDES * identified) // 15
        others = [random_peptide(rng) for _ in range(len(unseen) + len(absent))]
        targets = pd.DataFrame(
            {
                "peptide": [*ions["peptide"][:identified], *others],
                "proteins": [f"P{number}" for number in (*seen, *unseen, *absent)],
                "mass": np.append(mass[:identified], rng.choice(mass, len(others))),
                "is_decoy": False,
            }
        )
        decoys = targets.assign(
            peptide=[peptide[-2::-1] + peptide[-1] for peptide in targets["peptide"]],
            proteins=DECOY_PREFIX + targets["proteins"],
            is_decoy=True,
        )
        database = pd.concat([targets, decoys]).sample(frac=1, random_state=rng)
        database = database.sort_values("mass", kind="stable", ignore_index=True)
        ions = ions.assign(
            proteins=targets["proteins"][:identified].reindex(ions.index, fill_value=""),
            protein_number=np.append(seen, seen.max() + 1 + np.arange(count - identified)),
            right_score=rng.normal(RIGHT_SCORE, RIGHT_SPREAD, count),
            wrong_score=rng.normal(0, np.sqrt(1 - RECURRING_SCATTER**2), count),
            wrong_entry=np.where(rng.random(count) < RECURRING, _entries(database, mass, rng), -1),
        )
        return cls(IonPool(ions, duration), database)

    def draw(self, injection: Injection, strays: int) -> DrawnRun:
        """A run of its own depth, from a sample that lacks some proteins."""
        rng, pool = injection.rng, self.pool.ions
        is_present = rng.random(len(pool))[pool["protein_number"]] >= injection.design.absent
        ions = self.pool.measure(injection, is_present.astype(float), strays)
        peptide_of = ions["peptide"].fillna("").set_axis(ions["feature_id"])
        scans = ions[rng.random(len(ions)) < rng.uniform(*DEPTHS)]

        is_recurring = (scans["wrong_entry"] >= 0).to_numpy()
        by_chance = _entries(self.database, (scans["mz"] * scans["charge"]).to_numpy(), rng)
        wrong = self.database.iloc[np.where(is_recurring, scans["wrong_entry"], by_chance)]
        noise = rng.normal(0, 1, len(scans))
        wrong_score = np.where(
            is_recurring, scans["wrong_score"] + RECURRING_SCATTER * noise, noise
        )
        right_score = scans["right_score"] + rng.normal(0, RIGHT_SCATTER, len(scans))
        is_right = ((scans["peptide"] > "") & (right_score > wrong_score)).to_numpy()
        hits = scans.assign(
            peptide=np.where(is_right, scans["peptide"], wrong["peptide"]),
            proteins=np.where(is_right, scans["proteins"], wrong["proteins"]),
            is_decoy=~is_right & wrong["is_decoy"].to_numpy(),
            score=np.where(is_right, right_score, wrong_score),
        )
        table = match_table(hits, PsmMetadata(filter=Filter(Rule.DECOYS), has_decoys=True))
        return DrawnRun(feature_table(ions), table, peptide_of)


def _protein_numbers(peptides: int, rng: Generator) -> IntArray:
    starts_a_protein = rng.random(peptides) < 1 / MEAN_PEPTIDES_PER_PROTEIN
    return starts_a_protein.cumsum()


def _entries(database: pd.DataFrame, mass: FloatArray, rng: Generator) -> IntArray:
    """For each mass, one of the rows near it."""
    nearest = np.searchsorted(database["mass"], mass)
    offset = rng.integers(-CANDIDATES // 2, CANDIDATES // 2, len(mass))
    return np.asarray((nearest + offset) % len(database))
