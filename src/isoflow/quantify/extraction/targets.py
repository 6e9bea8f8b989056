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
    length = before + after
    is_peak = length <= LONGEST * np.median(length) if len(length) else length > 0
    is_peak &= measure
    best, centres, features = _template_runs(links, runs), links.coordinates, links.features
    is_named = np.asarray((features["peptide"] != "") & ~features["is_decoy"].astype(bool))
    dtypes = {field.name: field.type.to_pandas_dtype() for field in TARGETS.schema}
    for n, (run, alignment) in enumerate(zip(runs, alignments, strict=True)):
        is_measured = is_peak & (alignment.method != ALONE)
        seen = np.flatnonzero((links.rows[:, n] != NONE) & (is_measured | is_named))
        found = _frame(seen, run.coordinates.select(rows := links.rows[seen, n]))
        found["kind"] = np.select([~is_measured[seen], best[seen] == n], [SHOWN, TEMPLATE], FOUND)
        found["rt_sigma"] = SPLIT_SCATTER * length[seen]
        found["feature_start"], found["feature_end"] = run.rt_start[rows], run.rt_end[rows]

        missing = links.sought[n][links.rows[links.sought[n], n] == NONE]
        expected, aligned = centres.select(missing), AlignedRun(run, alignment)
        is_taken = _are_taken(expected, aligned, links.rows[is_named, n])
        is_gap = fill_gaps & is_peak[missing] & ~is_taken
        gaps = _frame(missing, alignment.undo(expected))
        gaps["kind"] = np.where(is_gap, GAP, SHOWN)
        gaps["rt_sigma"] = np.hypot(alignment.residual_min, APEX_SCATTER * length[missing] / 2)
        moved = [gaps["mz"] + steps * PEPTIDE_MASS_UNIT / gaps["charge"] for steps in DECOY_MASSES]
        decoys = [gaps.assign(kind=DECOY, mz=mz)[is_gap] for mz in moved]

        targets = pd.concat([found, gaps[is_gap | is_named[missing]], *decoys])
        slack = APEX_REACH * targets["rt_sigma"]
        targets["rt_start"] = targets["rt"] - before[targets["consensus"]] - slack
        targets["rt_end"] = targets["rt"] + after[targets["consensus"]] + slack
        targets = targets.astype(dtypes)
        yield TARGETS.build(targets.iloc[np.lexsort((targets["rt"], targets["kind"] != TEMPLATE))])


def _frame(consensus: IntArray, coordinates: Coordinates) -> pd.DataFrame:
    return pd.DataFrame({"consensus": consensus, **coordinates._asdict()})


def _reaches(links: Links, runs: Sequence[RunFeatures]) -> FloatArray:
    """How far each consensus feature extends before and after its apex, in its widest run."""
    widest, total = np.zeros((2, len(links.rows))), np.zeros(len(links.rows))
    for run, column in zip(runs, links.rows.T, strict=True):
        rows = column[seen := np.flatnonzero(column != NONE)]
        apex = run.coordinates.rt[rows]
        sides = np.stack([apex - run.rt_start[rows], run.rt_end[rows] - apex])
        widest[:, seen] = np.maximum(widest[:, seen], sides)
        total[seen] += sides.sum(axis=0)
    return np.asarray(np.minimum(widest, WIDEST * total / (links.rows != NONE).sum(axis=1)))


def _template_runs(links: Links, runs: Sequence[RunFeatures]) -> IntArray:
    """Each consensus feature's run with the strongest probable feature. Runs with a PSM lead."""
    best, highest = np.zeros(len(links.rows), int), np.full(len(links.rows), -np.inf)
    for n in sorted(range(len(runs)), key=lambda n: runs[n].name):
        rows = links.rows[seen := np.flatnonzero(links.rows[:, n] != NONE), n]
        merit = np.log(runs[n].intensity[rows] * runs[n].probability[rows] ** 3)
        merit += 100 * np.isnan(links.mbr_q[seen, n])
        is_better = merit > highest[seen]
        best[seen[is_better]], highest[seen[is_better]] = n, merit[is_better]
    return best


def _are_taken(gaps: Coordinates, run: AlignedRun, named: IntArray) -> BoolArray:
    """Whether one of the run's `named` features, which are other peptides', spans the place."""
    pairs, _ = run.candidates(gaps)
    pairs = pairs.select(np.isin(pairs.found, named))
    start = run.alignment.time(run.run.rt_start[pairs.found])
    end = run.alignment.time(run.run.rt_end[pairs.found])
    spans = (start <= gaps.rt[pairs.wanted]) & (gaps.rt[pairs.wanted] <= end)
    return np.isin(np.arange(len(gaps.rt)), pairs.wanted[spans])
