"""Where each run's map is to be read: at its features, PSMs and gaps, and at decoys of those."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.peptides.masses import PEPTIDE_MASS_UNIT
from isoflow.quantify.alignment.aligned_run import APEX_SCATTER, AlignedRun
from isoflow.quantify.alignment.alignments import ALONE, Alignment
from isoflow.quantify.alignment.coordinates import NONE, Coordinates
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.extraction.chromatograms import (
    APEX_REACH,
    DECOY,
    FOUND,
    GAP,
    SHOWN,
    STAND_IN,
    TEMPLATE,
)
from isoflow.quantify.extraction.tables import TARGETS
from isoflow.quantify.linking.links import Links

# No common modification or adduct. Samples take turns, or all would meet the same few strangers.
DECOY_MASSES = ((-9, 11), (-11, 7), (-7, 9), (-13, 10), (-10, 13), (-8, 5), (-5, 8))
DECOYS = len(DECOY_MASSES[0])  # for each gap
WIDEST = 2.0  # times a feature's mean length, which is how far split peaks are rejoined
LONGEST = 10.0  # times the median feature; longer ones are background, and keep their intensity
SPLIT_SCATTER = 0.12  # of its length: how far a feature's apex may lie from its whole peak's
PSM_SCATTER = 0.2  # of a stand-in's length: how far a PSM may lie from its peak's apex


def extraction_targets(
    links: Links,
    runs: Sequence[RunFeatures],
    alignments: Sequence[Alignment],
    samples: Sequence[str],
    fill_gaps: bool,
    measure: bool = True,
) -> Iterator[pa.Table]:
    """TARGETS for each run. An identified precursor that is not to be measured is still SHOWN."""
    before, after = _reaches(links, runs)
    length, features = before + after, links.features
    is_peak = (length <= LONGEST * np.median(length) if len(length) else length > 0) & measure
    is_named = np.asarray((features["peptide"] != "") & ~features["is_decoy"].astype(bool))
    by_precedence = sorted(range(len(runs)), key=lambda n: runs[n].precedence())
    plan = _Plan(links, length, is_peak, is_named, _template_runs(links, runs, by_precedence))
    turns = pd.Index(np.take(samples, by_precedence)).unique().get_indexer(pd.Index(samples))
    dtypes = {field.name: field.type.to_pandas_dtype() for field in TARGETS.schema}
    for n, (run, alignment) in enumerate(zip(runs, alignments, strict=True)):
        gaps = plan.gaps(n, AlignedRun(run, alignment), fill_gaps)
        step = PEPTIDE_MASS_UNIT / gaps["charge"]
        decoys = [
            gaps.assign(kind=DECOY, shift=shift, mz=gaps["mz"] + steps * step)[gaps["kind"] == GAP]
            for shift, steps in enumerate(DECOY_MASSES[turns[n] % len(DECOY_MASSES)], start=1)
        ]
        known = plan.features(n, run, alignment), plan.stand_ins(n, run, alignment)
        targets = pd.concat([*known, gaps, *decoys])
        rows, slack = targets["consensus"], APEX_REACH * targets["rt_sigma"]
        targets["move"] = links.moves_in(n)[rows]
        targets["rt_start"] = targets["rt"] - before[rows] - slack
        targets["rt_end"] = targets["rt"] + after[rows] + slack
        targets = targets.astype(dtypes)
        yield TARGETS.build(targets.iloc[np.lexsort((targets["rt"], targets["kind"] != TEMPLATE))])


@dataclass(frozen=True)
class _Plan:
    """The arrays have a value for each consensus feature. The methods give run n's targets."""

    links: Links
    length: FloatArray  # in minutes
    is_peak: BoolArray  # that is to be measured
    is_named: BoolArray  # by a peptide that is no decoy
    template_run: IntArray

    def features(self, n: int, run: RunFeatures, alignment: Alignment) -> pd.DataFrame:
        is_measured, column = self.is_peak & (alignment.method != ALONE), self.links.rows[:, n]
        seen = np.flatnonzero(run.are_features(column) & (is_measured | self.is_named))
        rows, conditions = column[seen], [~is_measured[seen], self.template_run[seen] == n]
        places, usual = run.coordinates.select(rows), self._expected(n, seen, alignment)
        return _frame(seen, places).assign(
            ppm=(places.mz / usual["mz"] - 1) * 1e6,
            kind=np.select(conditions, [SHOWN, TEMPLATE], FOUND),
            rt_sigma=SPLIT_SCATTER * self.length[seen],
            feature_start=run.rt_start[rows],
            feature_end=run.rt_end[rows],
        )

    def stand_ins(self, n: int, run: RunFeatures, alignment: Alignment) -> pd.DataFrame:
        """The other runs know a peak's apex better than a PSM does, unless it is another peak."""
        column = self.links.rows[:, n]
        seen = np.flatnonzero((column != NONE) & ~run.are_features(column) & self.is_named)
        places, usual = run.coordinates.select(column[seen]), self._expected(n, seen, alignment)
        is_usual = abs(usual["rt"] - places.rt) <= self.length[seen] / 2
        return _frame(seen, places).assign(
            kind=np.where(self.is_peak[seen], STAND_IN, SHOWN),
            rt=usual["rt"].where(is_usual, places.rt),
            rt_sigma=usual["rt_sigma"].where(is_usual, PSM_SCATTER * self.length[seen]),
        )

    def gaps(self, n: int, run: AlignedRun, fill: bool) -> pd.DataFrame:
        column, sought = self.links.rows[:, n], self.links.sought[n]
        missing = sought[column[sought] == NONE]
        gaps = self._expected(n, missing, run.alignment)
        is_taken = _are_taken(run.alignment.apply(Coordinates.of(gaps)), run, column[self.is_named])
        is_gap = fill & self.is_peak[missing] & ~is_taken
        gaps["kind"] = np.where(is_gap, GAP, SHOWN)
        return gaps.iloc[np.flatnonzero(is_gap | self.is_named[missing])]

    def _expected(self, n: int, rows: IntArray, alignment: Alignment) -> pd.DataFrame:
        usual = self.links.coordinates.select(rows)
        places = alignment.undo(usual._replace(rt=usual.rt + self.links.moves_in(n)[rows]))
        scatter = np.where(self.template_run[rows] == NONE, PSM_SCATTER, APEX_SCATTER / 2)
        rt_sigma = np.hypot(alignment.residual_min, scatter * self.length[rows])
        return _frame(rows, places).assign(rt_sigma=rt_sigma)


def _frame(consensus: IntArray, coordinates: Coordinates) -> pd.DataFrame:
    return pd.DataFrame({"consensus": consensus, "shift": 0, "ppm": 0.0, **coordinates._asdict()})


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


def _template_runs(links: Links, runs: Sequence[RunFeatures], order: list[int]) -> IntArray:
    """Each consensus feature's run with the strongest probable feature. Runs with a PSM lead.

    One that has only stand-ins gets NONE.
    """
    best, highest = np.full(len(links.rows), NONE), np.full(len(links.rows), -np.inf)
    for n in order:
        rows = links.rows[seen := np.flatnonzero(links.rows[:, n] != NONE), n]
        merit = np.log(runs[n].intensity[rows] * runs[n].probability[rows] ** 3)
        merit += 100 * np.isnan(links.mbr_q[seen, n])
        is_better = (merit > highest[seen]) & runs[n].are_features(rows)
        best[seen[is_better]], highest[seen[is_better]] = n, merit[is_better]
    return best


def _are_taken(gaps: Coordinates, run: AlignedRun, named: IntArray) -> BoolArray:
    """Whether one of the run's `named` features, which are other peptides', spans the place."""
    pairs, _ = run.candidates(gaps)
    pairs = pairs.select(np.isin(pairs.found, named) & (abs(pairs.ppm) <= run.window.ppm / 2))
    start = run.alignment.time(run.run.rt_start[pairs.found])
    end = run.alignment.time(run.run.rt_end[pairs.found])
    spans = (start <= gaps.rt[pairs.wanted]) & (gaps.rt[pairs.wanted] <= end)
    return np.isin(np.arange(len(gaps.rt)), pairs.wanted[spans])
