"""Linking the features that no peptide names."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.design.fractions import are_neighbours
from isoflow.quantify.alignment.aligned_run import AlignedRun
from isoflow.quantify.alignment.alignments import Alignment
from isoflow.quantify.alignment.coordinates import NONE, Coordinates, one_to_one
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.linking.links import Links

MIN_FOUNDING_PROBABILITY = 0.5
# Of a fraction's runs. Among very many, any two features that no peptide names meet by chance.
MIN_SEEN_SHARE = 0.02
# Runs after which a feature that was seen once is forgotten, which keeps the cost linear. One that
# is in more than MIN_SEEN_SHARE of the runs comes twice within so many, whatever their order.
PATIENCE = round(1 / MIN_SEEN_SHARE)


def link_unidentified(
    runs: Sequence[RunFeatures], alignments: Sequence[Alignment], is_free: dict[int, BoolArray]
) -> Links:
    """One pass founds the consensus features, and a second gives each run the same chance.

    `is_free` marks the features that no peptide has taken, for each run in its turn. A consensus
    feature belongs to the fraction in which it is strongest.
    """
    centres = runs[0].coordinates.select(np.empty(0, int))
    (count, founded, chances), (fraction, strongest) = np.empty((3, 0), int), np.empty((2, 0))
    for turn, n in enumerate(is_free):
        run = AlignedRun(runs[n], alignments[n])
        linked, rows = _assign(run, centres, fraction, is_free[n])
        count[linked] += 1
        chances += ~(abs(fraction - runs[n].fraction) > 0)
        fraction[linked[runs[n].intensity[rows] > strongest[linked]]] = runs[n].fraction
        strongest[linked] = np.maximum(strongest[linked], runs[n].intensity[rows])
        for axis in ("mz", "rt", "inv_k0"):
            mean, seen = getattr(centres, axis), getattr(run.coordinates, axis)
            mean[linked] += (seen[rows] - mean[linked]) / count[linked]
        is_new = is_free[n] & (runs[n].probability >= MIN_FOUNDING_PROBABILITY)
        is_new[rows] = False
        is_kept = (count > np.maximum(MIN_SEEN_SHARE * chances, 1)) | (founded > turn - PATIENCE)
        new = run.coordinates.select(is_new)
        centres = Coordinates._make(map(np.append, centres.select(is_kept), new))
        count = np.append(count[is_kept], np.ones(len(new.mz), int))
        chances = np.append(chances[is_kept], np.zeros(len(new.mz), int))
        founded = np.append(founded[is_kept], np.full(len(new.mz), turn))
        fraction = np.append(fraction[is_kept], np.full(len(new.mz), runs[n].fraction))
        strongest = np.append(strongest[is_kept], runs[n].intensity[is_new])

    per_fraction = len(is_free) / len(np.unique([runs[n].fraction for n in is_free]))
    fewest = max(min(2, len(is_free)), int(MIN_SEEN_SHARE * per_fraction))
    kept = np.flatnonzero(count >= fewest)
    kept = kept[np.argsort(centres.mz[kept], kind="stable")]
    centres, fraction = centres.select(kept), fraction[kept]
    reference = alignments[next(iter(is_free))].reference
    frame = pd.DataFrame(centres._asdict()).rename(columns={"rt": "rt_apex"})
    frame = frame.assign(peptide="", proteins="", alternatives="", is_contaminant=False)
    links = Links.blank(frame.assign(reference=reference, is_decoy=False), len(runs))
    for n, free in is_free.items():
        linked, rows = _assign(AlignedRun(runs[n], alignments[n]), centres, fraction, free)
        links.rows[linked, n] = rows
    return links.select((links.rows != NONE).sum(axis=1) >= fewest)


def _assign(
    run: AlignedRun, centres: Coordinates, fraction: FloatArray, is_free: BoolArray
) -> tuple[IntArray, IntArray]:
    near = np.flatnonzero(are_neighbours(fraction, run.run.fraction))
    pairs, score = run.candidates(centres.select(near))
    pairs, score = pairs.select(rows := is_free[pairs.found]), score[rows]
    pairs = pairs.select(one_to_one(pairs, score))
    return near[pairs.wanted], pairs.found
