"""Linking the features of all runs into ions, with or without an identification."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from isoflow.arrays import BoolArray, FloatArray, IntArray
from isoflow.quantify.alignment import Alignment
from isoflow.quantify.centres import AlignedRun
from isoflow.quantify.places import Places, best_of_each, one_to_one
from isoflow.quantify.runs import N_ISOTOPES, RunFeatures
from isoflow.quantify.transfer import find_transfers

NONE = -1
PRECURSOR = ["peptide", "charge", "faims_cv"]
ISOTOPES = [f"isotope_{number}" for number in range(N_ISOTOPES)]
MIN_FOUNDING_PROBABILITY = 0.5
PATIENCE = 20  # runs after which an ion seen only once is forgotten, which keeps the cost linear


@dataclass(frozen=True)
class Links:
    """Ions, and for each of them and each run the row of its feature, or NONE."""

    ions: pd.DataFrame  # peptide, proteins, mz, charge, faims_cv, rt_apex, inv_k0, reference
    rows: IntArray
    transfer_q: FloatArray  # NaN where the feature was not transferred

    @classmethod
    def blank(cls, ions: pd.DataFrame, runs: int) -> "Links":
        shape = (len(ions), runs)
        return cls(ions, np.full(shape, NONE, np.int32), np.full(shape, np.nan, np.float32))

    @classmethod
    def join(cls, parts: Sequence["Links"]) -> "Links":
        ions = pd.concat([part.ions for part in parts], ignore_index=True)
        rows, q = ([getattr(part, name) for part in parts] for name in ("rows", "transfer_q"))
        return cls(ions, np.concatenate(rows), np.concatenate(q))


def link_runs(
    runs: Sequence[RunFeatures], alignments: Sequence[Alignment], transfer_rate: float
) -> Links:
    """Identified ions come first. A `transfer_rate` of 0 transfers nothing."""
    donors = pd.concat(
        (_donors(run, alignments[n]).assign(run=n) for n, run in enumerate(runs)), ignore_index=True
    )
    donors["ion"] = donors.groupby(PRECURSOR, dropna=False).ngroup()
    identified = Links.blank(_identified_ions(donors), len(runs))
    parts = [identified]
    for reference in sorted({alignment.reference for alignment in alignments}):
        family = [n for n, alignment in enumerate(alignments) if alignment.reference == reference]
        family.sort(key=lambda n: (runs[n].name != reference, runs[n].name))
        centres = _centres(donors[donors["run"].isin(family)])
        own = dict(list(donors[["run", "ion", "row", "intensity"]].groupby("run")))
        is_free = {}
        for n in family:
            aligned, found = AlignedRun(runs[n], alignments[n]), own.get(n, donors[:0])
            is_free[n] = _link_identified(aligned, centres, found, transfer_rate, identified, n)
        parts.append(_link_unidentified(runs, alignments, is_free))
    return Links.join(parts)


def _donors(run: RunFeatures, alignment: Alignment) -> pd.DataFrame:
    rows = run.identified["row"].to_numpy()
    places = alignment.apply(run.places.select(rows))
    return run.identified.assign(
        **places._asdict(),
        **dict(zip(ISOTOPES, run.isotopes[rows].T, strict=True)),
        intensity=run.intensity[rows],
        reference=alignment.reference,
    )


def _centres(donors: pd.DataFrame) -> pd.DataFrame:
    """By ion. The time is one run's own, since a mean could fall between two peaks."""
    main = donors.sort_values("intensity").drop_duplicates(["ion", "run"], keep="last")
    main = main.sort_values(["ion", "rt"])
    by_ion = main.groupby("ion")
    weights = main["intensity"].pow(0.5).groupby(main["ion"])
    is_past_half = weights.cumsum() >= weights.transform("sum") / 2
    middle: pd.DataFrame = main[is_past_half].drop_duplicates("ion").set_index("ion")
    return middle.assign(mz=by_ion["mz"].median(), **{n: by_ion[n].sum() for n in ISOTOPES})


def _identified_ions(donors: pd.DataFrame) -> pd.DataFrame:
    named = donors[["peptide", "proteins"]].drop_duplicates()
    proteins = named.groupby("peptide")["proteins"].agg(_union)
    # Times of different references cannot be mixed.
    reference = donors.groupby("ion")["reference"].transform("min")
    ions = _centres(donors[donors["reference"] == reference]).rename(columns={"rt": "rt_apex"})
    ions = ions.assign(proteins=ions["peptide"].map(proteins))
    return ions[[*PRECURSOR, "proteins", "mz", "rt_apex", "inv_k0", "reference"]]


def _union(lists: "pd.Series[str]") -> str:
    return ";".join(sorted({name for names in lists for name in names.split(";") if name}))


def _link_identified(
    run: AlignedRun,
    centres: pd.DataFrame,
    own: pd.DataFrame,
    transfer_rate: float,
    links: Links,
    column: int,
) -> BoolArray:
    """Fill in one run's column, and say which of its features belong to no identified ion."""
    ions, rows, intensity = (own[name].to_numpy() for name in ("ion", "row", "intensity"))
    is_free = np.ones(len(run.run), bool)
    is_free[rows] = False
    # A peptide may be identified on a tail or a second peak, and not on the peak that others use.
    is_central = abs(run.places.rt[rows] - centres["rt"][ions].to_numpy()) <= run.window.minutes
    gap = run.places.inv_k0[rows] - centres["inv_k0"][ions].to_numpy()
    is_central &= ~(abs(gap) > run.window.inv_k0)
    best = best_of_each(ions, np.log(intensity) + 100 * is_central)
    links.rows[ions[best], column] = rows[best]

    wanted = centres.drop(ions[is_central])
    places = Places(*(wanted[name].to_numpy() for name in Places._fields))
    transfers = find_transfers(run, places, wanted[ISOTOPES].to_numpy(), is_free)
    is_free[transfers.row[transfers.is_likely]] = False
    if transfer_rate > 0:
        is_accepted = transfers.accepted(transfer_rate)
        receivers = wanted.index[transfers.precursor[is_accepted]]
        links.rows[receivers, column] = transfers.row[is_accepted]
        links.transfer_q[receivers, column] = transfers.q[is_accepted]
    return is_free


def _link_unidentified(
    runs: Sequence[RunFeatures], alignments: Sequence[Alignment], is_free: dict[int, BoolArray]
) -> Links:
    """One pass over the runs founds the ions, and a second gives each run the same chance."""
    centres = runs[0].places.select(np.empty(0, int))
    count, founded = np.empty(0, int), np.empty(0, int)
    for turn, n in enumerate(is_free):
        run = AlignedRun(runs[n], alignments[n])
        ions, rows = _assign(run, centres, is_free[n])
        count[ions] += 1
        for axis in ("mz", "rt", "inv_k0"):
            mean, seen = getattr(centres, axis), getattr(run.places, axis)
            mean[ions] += (seen[rows] - mean[ions]) / count[ions]
        is_new = is_free[n] & (runs[n].probability >= MIN_FOUNDING_PROBABILITY)
        is_new[rows] = False
        is_kept = (count > 1) | (founded > turn - PATIENCE)
        new = run.places.select(is_new)
        centres = Places._make(map(np.append, centres.select(is_kept), new))
        count = np.append(count[is_kept], np.ones(len(new.mz), int))
        founded = np.append(founded[is_kept], np.full(len(new.mz), turn))

    centres = centres.select(count >= min(2, len(is_free)))
    centres = centres.select(np.argsort(centres.mz, kind="stable"))
    reference = alignments[next(iter(is_free))].reference
    frame = pd.DataFrame(centres._asdict()).rename(columns={"rt": "rt_apex"})
    links = Links.blank(frame.assign(peptide="", proteins="", reference=reference), len(runs))
    for n, free in is_free.items():
        ions, rows = _assign(AlignedRun(runs[n], alignments[n]), centres, free)
        links.rows[ions, n] = rows
    is_linked = (links.rows != NONE).sum(axis=1) >= min(2, len(is_free))
    return Links(links.ions[is_linked], links.rows[is_linked], links.transfer_q[is_linked])


def _assign(run: AlignedRun, centres: Places, is_free: BoolArray) -> tuple[IntArray, IntArray]:
    pairs, score = run.candidates(centres)
    pairs, score = pairs.select(rows := is_free[pairs.found]), score[rows]
    pairs = pairs.select(one_to_one(pairs, score))
    return pairs.wanted, pairs.found
