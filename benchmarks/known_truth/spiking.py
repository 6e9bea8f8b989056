"""A dilution series made from one real run, by scaling the isotope peaks of chosen peptides."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from isoflow.core.arrays import IntArray, offsets_of, pairs_within
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.simulate.design import (
    MIN_DETECTABLE_SCANS,
    TRUE_SLOPES,
    SeriesDesign,
    SeriesRun,
    are_detectable,
)
from isoflow.spectra.maps.peakmap import PeakMap

ISOTOPES = np.arange(-1, 7)  # labelled peptides have an impurity below the monoisotope
MZ_REACH = 12e-6
TIME_REACH = 1.0  # minutes beyond a peptide's first and last PSM
CORE = 0.15  # minutes around a PSM, in which a peptide has to show to be detectable
PEAK_CV = 0.05
PEAK_JITTER = 0.5e-6


def spike_run(peaks: PeakMap, psms: pd.DataFrame, design: SeriesDesign) -> Iterator[SeriesRun]:
    """Peaks that fall below the faintest of their scan are dropped. `psms` are the run's own.

    An ion of the truth `is_due` a value if its monoisotope shows in three scans.
    """
    ions = (
        psms.sort_values("rt_min")
        .groupby(["peptide", "charge"], as_index=False)
        .agg(mz=("mz", "median"), rt_min=("rt_min", "first"), rt_last=("rt_min", "last"))
    )
    codes, peptides = pd.factorize(ions["peptide"])
    groups = np.random.default_rng(design.seed).choice(design.groups, len(peptides))
    ions = ions.assign(group=groups[codes], protein=ions["peptide"])
    scan = np.repeat(np.arange(len(peaks.rt)), np.diff(peaks.offsets))
    floor = np.minimum.reduceat(peaks.intensity, peaks.offsets[:-1])[scan]
    owner, isotope = _owners(peaks, scan, ions)
    is_core = abs(peaks.rt[scan] - ions["rt_min"].to_numpy()[owner]) < CORE
    is_telling = is_core & (isotope >= 0)

    for injection in design.injections():
        rng, duration = injection.rng, peaks.rt[-1]
        scale = injection.scales(ions["peptide"], ions["group"].map(TRUE_SLOPES))
        gain = np.append(scale, 1)[owner] * injection.loading * rng.lognormal(0, PEAK_CV, len(scan))
        kept = np.flatnonzero(peaks.intensity * gain >= floor)
        mz = peaks.mz[kept] * (1 + rng.normal(0, PEAK_JITTER, len(kept)))
        order = np.lexsort((mz, scan[kept]))
        spiked = PeakMap(
            injection.warped(peaks.rt, duration),
            offsets_of(np.bincount(scan[kept], minlength=len(peaks.rt))),
            mz[order],
            (peaks.intensity * gain)[kept][order],
        )
        shown = kept[is_telling[kept]]
        first = np.unique(np.stack([owner, scan])[:, shown[isotope[shown] == 0]], axis=1)[0]
        truth = ions.assign(
            rt_min=injection.warped(ions["rt_min"].to_numpy(), duration),
            rt_last=injection.warped(ions["rt_last"].to_numpy(), duration),
            is_present=scale > 0,
            is_detectable=are_detectable(owner[shown], isotope[shown], len(ions)),
            is_due=np.bincount(first[first >= 0], minlength=len(ions)) >= MIN_DETECTABLE_SCANS,
        )
        is_identified = truth["is_detectable"] & (scale * injection.loading > 0.2)
        reported = truth[is_identified & injection.are_reported(ions["peptide"])]
        yield SeriesRun(injection, spiked, reported, truth)


def _owners(peaks: PeakMap, scan: IntArray, ions: pd.DataFrame) -> tuple[IntArray, IntArray]:
    """For each peak, the ion or -1, and the isotope. Of two ions, the one nearer in time wins."""
    mz, charge, first, last = ions[["mz", "charge", "rt_min", "rt_last"]].T.to_numpy(float)
    isotope_mz = (mz[:, None] + ISOTOPES * ISOTOPE_STEP / charge[:, None]).ravel()
    place, peak = pairs_within(isotope_mz, peaks.mz, isotope_mz * MZ_REACH)
    ion, rt = place // len(ISOTOPES), peaks.rt[scan[peak]]
    distance = np.maximum(first[ion] - rt, rt - last[ion])
    order = np.argsort(-distance, kind="stable")
    order = order[distance[order] < TIME_REACH]
    owner, isotope = np.full(len(scan), -1), np.zeros(len(scan), int)
    owner[peak[order]], isotope[peak[order]] = ion[order], ISOTOPES[place[order] % len(ISOTOPES)]
    return owner, isotope
