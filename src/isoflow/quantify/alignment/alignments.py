"""Retention time alignment to a reference run, and the same for m/z and mobility.

Each axis gets a robust spline. The first fit is through shared identifications or, with too few,
through strong features that m/z and charge alone pair up. It is then refined with more features,
and its residuals give the tolerances of match between runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
import pandas as pd

from isoflow.core.arrays import FloatArray, IntArray, robust_sigma
from isoflow.peptides.masses import PEPTIDE_MASS_UNIT
from isoflow.quantify.alignment.coordinates import Coordinates, Neighbours, Window, neighbours
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.fitting.curves import FLAT, Curve, fit_curve

MIN_SHARED_PRECURSORS = 15
MIN_ANCHORS = 5
COARSE_FEATURES, FINE_FEATURES = 1500, 5000
ANY_TIME = 1e4
WIDEST_PPM, COARSE_PPM = 30.0, 6.0
SMALLEST_WINDOW = Window(ppm=3.0, minutes=0.05, inv_k0=0.015)
REACH = 4.0  # in standard deviations
MIN_ANCHORED_SHARE = 0.02  # unrelated samples share a few contaminants
CHANCE_MARGIN = 3  # further anchors that are needed for each pair that decoys find


@dataclass(frozen=True)
class Alignment:
    reference: str  # runs are linked only with those of the same reference
    method: str
    shift: Curve = FLAT  # minutes to add, by the run's own time
    drift: Curve = FLAT  # ppm to add
    mobility_shift: Curve = FLAT  # 1/K0 to add, by the run's own 1/K0
    anchors: int = 0
    residual_min: float = 0.0
    residual_ppm: float = 0.0
    residual_inv_k0: float = 0.0

    def time(self, rt: FloatArray) -> FloatArray:
        return rt + self.shift(rt)

    def apply(self, coordinates: Coordinates) -> Coordinates:
        mz = coordinates.mz * (1 + 1e-6 * self.drift(coordinates.rt))
        inv_k0 = coordinates.inv_k0 + self.mobility_shift(coordinates.inv_k0)
        return coordinates._replace(mz=mz, rt=self.time(coordinates.rt), inv_k0=inv_k0)

    def undo(self, coordinates: Coordinates) -> Coordinates:
        """From the reference's axes to the run's own."""
        rt = self.shift.undo(coordinates.rt)
        mz = coordinates.mz / (1 + 1e-6 * self.drift(rt))
        inv_k0 = self.mobility_shift.undo(coordinates.inv_k0)
        return coordinates._replace(mz=mz, rt=rt, inv_k0=inv_k0)


RESIDUALS = ("residual_ppm", "residual_min", "residual_inv_k0")
REFERENCE, ALONE = "reference", "not aligned"


def align_runs(runs: Sequence[RunFeatures]) -> list[Alignment]:
    """Align each run to the richest one. Runs that share nothing with it get another reference.

    Distant fractions share little. So each fraction's richest run is aligned to that of the
    fraction next to it, and then stands in for the reference.
    """
    pending = sorted(runs, key=RunFeatures.precedence)
    alignments: dict[str, Alignment] = {}
    while pending:
        reference, *others = pending
        family = _family(reference, others)
        alignment = Alignment(reference.name, REFERENCE if family else ALONE)
        alike = [family[r.name] for r in others if r.name in family and _gap(r, reference) == 0]
        for name in RESIDUALS if family else ():
            residual = median(getattr(other, name) for other in alike or family.values())
            alignment = replace(alignment, **{name: residual})
        alignments |= family | {reference.name: alignment}
        pending = [run for run in others if run.name not in family]
    return [alignments[run.name] for run in runs]


def _family(reference: RunFeatures, others: Sequence[RunFeatures]) -> dict[str, Alignment]:
    family, stand_ins = {}, [reference]
    for run in sorted(others, key=lambda run: (np.isnan(run.fraction), _gap(run, reference))):
        near = sorted((s for s in stand_ins if _gap(run, s) <= 1), key=lambda s: _gap(run, s))
        if found := next(filter(None, (_align(run, stand_in) for stand_in in near)), None):
            family[run.name] = replace(found, reference=reference.name)
            if not np.isnan(run.fraction) and all(s.fraction != run.fraction for s in near):
                stand_ins.append(replace(run, coordinates=found.apply(run.coordinates)))
    return family


def _gap(one: RunFeatures, other: RunFeatures) -> float:
    """How many fractions apart two runs are. An unfractionated run is 0.5 from every fraction."""
    if np.isnan(one.fraction) or np.isnan(other.fraction):
        return 0.5 * bool(np.isnan(one.fraction) != np.isnan(other.fraction))
    return abs(one.fraction - other.fraction)


def _align(run: RunFeatures, reference: RunFeatures) -> Alignment | None:
    def fit(method: str, ours: IntArray, theirs: IntArray) -> Alignment:
        anchors = run.coordinates.select(ours), reference.coordinates.select(theirs)
        return _fit(reference.name, method, *anchors)

    shared = _precursors(run).merge(_precursors(reference), on=["peptide", "charge"])
    is_identified = len(shared) >= MIN_SHARED_PRECURSORS
    method = "identifications" if is_identified else "features"
    anchors = shared["row_x"].to_numpy(), shared["row_y"].to_numpy()
    anchors = anchors if is_identified else _coarse_anchors(run, reference)
    if len(anchors[0]) < MIN_ANCHORS:
        return None
    alignment = fit(method, *anchors)

    # Near a rough curve, features pair up without doubt, and there are many more of them.
    ours, theirs = run.landmarks(FINE_FEATURES), reference.landmarks(FINE_FEATURES)
    targets = reference.coordinates.select(theirs)
    fewest = max(MIN_ANCHORS, MIN_ANCHORED_SHARE * min(len(ours), len(theirs)))
    for _ in range(2):
        placed = alignment.apply(run.coordinates.select(ours))
        residuals = [getattr(alignment, name) for name in RESIDUALS]
        window = Window(*np.maximum(REACH * np.array(residuals), SMALLEST_WINDOW))
        pairs = _unambiguous(neighbours(placed, targets, window))
        decoys = placed._replace(mz=placed.mz + 7 * PEPTIDE_MASS_UNIT / placed.charge)
        by_chance = len(_unambiguous(neighbours(decoys, targets, window)).found)
        if len(pairs.found) < fewest + CHANCE_MARGIN * by_chance:
            return alignment if is_identified else None
        alignment = fit(method, ours[pairs.wanted], theirs[pairs.found])
    return alignment


def _precursors(run: RunFeatures) -> pd.DataFrame:
    rows = run.identified["row"].to_numpy()
    charge, intensity = run.coordinates.charge[rows], run.intensity[rows]
    known = run.identified.assign(charge=charge, intensity=intensity)[run.are_features(rows)]
    return known.sort_values("intensity").drop_duplicates(["peptide", "charge"], keep="last")


def _coarse_anchors(run: RunFeatures, reference: RunFeatures) -> tuple[IntArray, IntArray]:
    """Strong features that m/z and charge alone pair up."""
    ours, theirs = run.landmarks(COARSE_FEATURES), reference.landmarks(COARSE_FEATURES)
    coordinates = run.coordinates.select(ours), reference.coordinates.select(theirs)
    pairs = neighbours(*coordinates, Window(WIDEST_PPM, ANY_TIME))
    if len(pairs.ppm):
        errors = np.sort(pairs.ppm)
        support = np.searchsorted(errors, errors + COARSE_PPM) - np.arange(len(errors))
        offset = np.median(errors[support.argmax() :][: support.max()])
        pairs = _unambiguous(pairs.select(abs(pairs.ppm - offset) < COARSE_PPM))
    return ours[pairs.wanted], theirs[pairs.found]


def _unambiguous(pairs: Neighbours) -> Neighbours:
    is_single = [np.bincount(side)[side] == 1 for side in (pairs.wanted, pairs.found)]
    return pairs.select(is_single[0] & is_single[1])


def _fit(reference: str, method: str, ours: Coordinates, theirs: Coordinates) -> Alignment:
    lag, ppm = theirs.rt - ours.rt, (theirs.mz / ours.mz - 1) * 1e6
    shift, drift = fit_curve(ours.rt, lag), fit_curve(ours.rt, ppm)
    # Time never runs backwards.
    shift = shift._replace(values=np.maximum.accumulate(shift.knots + shift.values) - shift.knots)
    has_mobility = ~np.isnan(ours.inv_k0 + theirs.inv_k0)
    inv_k0, gap = ours.inv_k0[has_mobility], (theirs.inv_k0 - ours.inv_k0)[has_mobility]
    mobility = fit_curve(inv_k0, gap) if len(gap) else FLAT
    residuals = lag - shift(ours.rt), ppm - drift(ours.rt), gap - mobility(inv_k0)
    sigmas = map(robust_sigma, residuals)
    return Alignment(reference, method, shift, drift, mobility, len(lag), *sigmas)
