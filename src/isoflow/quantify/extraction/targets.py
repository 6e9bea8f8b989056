"""Where each run's map is to be read: at its features, at its gaps, and at decoys of those."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.peptides.masses import PEPTIDE_MASS_UNIT
from isoflow.quantify.alignment.aligned_run import APEX_SCATTER, AlignedRun
from isoflow.quantify.alignment.alignments import ALONE, Alignment
from isoflow.quantify.alignment.coordinates import NONE, Coordinates
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.extraction.chromatograms import APEX_REACH, DECOY, FOUND, GAP, SHOWN, TEMPLATE
from isoflow.quantify.extraction.tables import TARGETS
from isoflow.quantify.linking.links import Links

DECOY_MASSES = (-9, 11)  # no common modification or adduct
WIDEST = 2.0  # times a feature's mean length, which is how far split peaks are rejoined
LONGEST = 10.0  # times the median feature; longer ones are background, and keep their intensity
SPLIT_SCATTER = 0.12  # of its length: how far a feature's apex may lie from its whole peak's


def extraction_targets(
    links: Links,
    runs: Sequence[RunFeatures],
    alignments: Sequence[Alignment],
    fill_gaps: bool,
    measure: bool = True,
) -> Iterator[pa.Table]:
    """TARGETS for each run. An identified precursor that is not to be measured is still SHOWN."""
    before, after = _reaches(links, runs)
    is_peak = before + after <= LONGEST * np.median(before + after) if len(before) else before > 0
    is_peak &= measure
    best = _template_runs(links, runs)
    centres = links.coordinates
    is_named = np.asarray(
        (links.features["peptide"] != "") & ~links.features["is_decoy"].astype(bool)
    )
    for n, (run, alignment) in enumerate(zip(runs, alignments, strict=True)):
        is_measured = is_peak & (alignment.method != ALONE)
        own = np.flatnonzero((links.rows[:, n] != NONE) & (is_measured | is_named))
        found = _frame(own, run.coordinates.select(rows := links.rows[own, n]))
        found["kind"] = np.select([~is_measured[own], best[own] == n], [SHOWN, TEMPLATE], FOUND)
        found["rt_sigma"] = SPLIT_SCATTER * (before + after)[own]
        found["feature_start"], found["feature_end"] = run.rt_start[rows], run.rt_end[rows]

        own = links.sought[n][links.rows[links.sought[n], n] == NONE]
        aligned, named = AlignedRun(run, alignment), links.rows[is_named, n]
        is_gap = fill_gaps & is_peak[own] & ~_are_taken(centres.select(own), aligned, named)
        gaps = _frame(own, alignment.undo(centres.select(own)))
        gaps["kind"] = np.where(is_gap, GAP, SHOWN)
        gaps["rt_sigma"] = np.hypot(
            alignment.residual_min, APEX_SCATTER * (before + after)[own] / 2
        )
        moved = [gaps["mz"] + steps * PEPTIDE_MASS_UNIT / gaps["charge"] for steps in DECOY_MASSES]
        decoys = [gaps.assign(kind=DECOY, mz=mz)[is_gap] for mz in moved]

        targets = pd.concat([found, gaps[is_gap | is_named[own]], *decoys])
        slack = APEX_REACH * targets["rt_sigma"]
        targets["rt_start"] = targets["rt"] - before[targets["consensus"]] - slack
        targets["rt_end"] = targets["rt"] + after[targets["consensus"]] + slack
        targets = targets.astype(
            {field.name: field.type.to_pandas_dtype() for field in TARGETS.schema}
        )
        yield TARGETS.build(targets.iloc[np.lexsort((targets["rt"], targets["kind"] != TEMPLATE))])


def _frame(consensus: IntArray, coordinates: Coordinates) -> pd.DataFrame:
    return pd.DataFrame({"consensus": consensus, **coordinates._asdict()})


def _reaches(links: Links, runs: Sequence[RunFeatures]) -> FloatArray:
    """How far each consensus feature extends before and after its apex, in its widest run."""
    widest, total = np.zeros((2, len(links.rows))), np.zeros(len(links.rows))
    for run, column in zip(runs, links.rows.T, strict=True):
        rows = column[own := np.flatnonzero(column != NONE)]
        apex = run.coordinates.rt[rows]
        sides = np.stack([apex - run.rt_start[rows], run.rt_end[rows] - apex])
        widest[:, own] = np.maximum(widest[:, own], sides)
        total[own] += sides.sum(axis=0)
    return np.asarray(np.minimum(widest, WIDEST * total / (links.rows != NONE).sum(axis=1)))


def _template_runs(links: Links, runs: Sequence[RunFeatures]) -> IntArray:
    """Of the runs that identified it, if any did, the one with the strongest sure feature."""
    best, highest = np.zeros(len(links.rows), int), np.full(len(links.rows), -np.inf)
    for n in sorted(range(len(runs)), key=lambda n: runs[n].name):
        rows = links.rows[own := np.flatnonzero(links.rows[:, n] != NONE), n]
        merit = np.log(runs[n].intensity[rows] * runs[n].probability[rows] ** 3)
        merit += 100 * np.isnan(links.mbr_q[own, n])
        is_better = merit > highest[own]
        best[own[is_better]], highest[own[is_better]] = n, merit[is_better]
    return best


def _are_taken(gaps: Coordinates, run: AlignedRun, named: IntArray) -> BoolArray:
    """Whether one of the run's `named` features, which are other peptides', spans the place."""
    pairs, _ = run.candidates(gaps)
    pairs = pairs.select(np.isin(pairs.found, named))
    rt = gaps.rt[pairs.wanted]
    start, end = (
        run.alignment.time(own[pairs.found]) for own in (run.run.rt_start, run.run.rt_end)
    )
    spans = (start <= rt) & (rt <= end)
    return np.isin(np.arange(len(gaps.rt)), pairs.wanted[spans])
