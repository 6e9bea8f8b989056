"""Studies of maps with known ions, whose features and PSMs are withheld or wrong on purpose."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from known_truth.features import IonPool, feature_table, match_table
from known_truth.studies import quantify_hits
from studies import study_of

from isoflow.core.arrays import offsets_of
from isoflow.peptides.isotopes import averagine_shares
from isoflow.peptides.masses import ISOTOPE_STEP, PROTON
from isoflow.quantify.study import Settings
from isoflow.spectra.features import FEATURES
from isoflow.spectra.maps.peakmap import PeakMap

IONS = IonPool.random(300, identified=300, duration=20, seed=3).ions.assign(intensity=1e6)
SIGMA, FLOOR = 0.05, 1e4
NOISE_PEAKS = 30  # in each scan, just above the floor, which is how a run shows where that lies
CHOSEN = np.arange(300) < 40


def map_of(ions, rng):
    rt = np.arange(0, 21, 0.02)
    mz, charge, apex, area = (
        ions[n].to_numpy()[:, None] for n in ("mz", "charge", "rt", "intensity")
    )
    shares = averagine_shares(((mz - PROTON) * charge).ravel())[:, :5]
    shares[:, 1] *= ions.get("second_isotope", 1)
    elution = area * np.exp(-0.5 * ((rt - apex) / SIGMA) ** 2) / (SIGMA * np.sqrt(2 * np.pi))
    heights = elution.T[:, :, None] * shares
    scan, ion, isotope = np.nonzero(heights > FLOOR)
    peak_mz = mz[ion, 0] + isotope * ISOTOPE_STEP / charge[ion, 0]
    intensity = heights[scan, ion, isotope] * rng.lognormal(0, 0.05, len(ion))
    noise = np.repeat(np.arange(len(rt)), NOISE_PEAKS)
    peak_mz = np.r_[peak_mz * rng.normal(1, 5e-7, len(ion)), rng.uniform(250, 1500, len(noise))]
    intensity = np.r_[intensity, FLOOR * (1 + rng.exponential(0.3, len(noise)))]
    order = np.lexsort((peak_mz, scan := np.r_[scan, noise]))
    return PeakMap(
        rt, offsets_of(np.bincount(scan, minlength=len(rt))), peak_mz[order], intensity[order]
    )


@dataclass(frozen=True)
class Shown:
    """The ions in a run's map, those that have a feature, and those that have a PSM.

    A PSM gets the feature that has its ion's label, if there is one.
    """

    in_map: pd.DataFrame = field(default_factory=IONS.copy)
    features: pd.DataFrame = field(default_factory=IONS.copy)
    psms: pd.DataFrame = field(default_factory=IONS.copy)
    ceiling: float = np.inf


def quantified_maps(*runs, **options):
    """Each run is a sample, and elutes a little later than the one before."""
    rng, tables, maps = np.random.default_rng(0), [], []
    for number, run in enumerate(runs):
        lag = 0.1 * number + rng.normal(0, 0.005, len(IONS))
        in_map, features, psms = (
            ions.assign(rt=ions["rt"] + lag[ions.index % len(IONS)])
            for ions in (run.in_map, run.features.sort_values("mz"), run.psms)
        )
        peaks = map_of(in_map, rng)
        maps.append(replace(peaks, intensity=peaks.intensity.clip(max=run.ceiling)))
        features["feature_id"] = pd.array(np.arange(len(features)) + 1)
        psms = psms.assign(feature_id=features["feature_id"].reindex(psms.index))
        psms = psms.assign(expected_mz=psms["mz"])
        tables.append(
            (
                FEATURES.updated(feature_table(features), peak_width_min=2.355 * SIGMA),
                match_table(psms),
            )
        )
    study = study_of(*((f"s{n}", None) for n in range(len(runs))))
    options = {"maps": maps} | options
    return quantify_hits(study, tables, Settings(normalise=False), **options)[1]


def precursors_in(found, run, ions=IONS):
    """The run's precursors, in the order of `ions`."""
    precursors = found.consensus.precursors()
    return precursors[precursors["run"] == f"r{run}"].set_index("peptide").reindex(ions["peptide"])


def scaled(factor):
    return IONS.assign(intensity=IONS["intensity"] * np.where(CHOSEN, factor, 1))
