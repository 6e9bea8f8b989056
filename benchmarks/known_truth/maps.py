"""Features against the truth of a simulated map.

An ion is detectable if two of its isotopes are each the largest part of a peak in three scans, and
overlapped if a tenth of its signal lies in peaks that it shares. A feature is right if its charge,
monoisotope and retention time are. Where an ion has several features, the largest counts.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.random import Generator

from isoflow.core.arrays import IntArray, pairs_within
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.simulate.design import are_detectable
from isoflow.simulate.instrument import Instrument
from isoflow.simulate.maps import IONS_PER_MAP, MINUTES_PER_SCAN, random_ions, relatives_of
from isoflow.simulate.render import NO_ION, SimulatedMap, render_map
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.run_statistics import run_statistics
from isoflow.spectra.spectrum import Spectrum

MAX_ISOTOPE_ERROR = 3


def describe_ions(truth: SimulatedMap) -> pd.DataFrame:
    """For each ion, its area, when it is seen, and whether enough of it is seen to detect it.

    An isotope is seen in a scan if it is the largest part of a peak there.
    """
    scans = np.repeat(np.arange(len(truth.peaks.rt)), np.diff(truth.peaks.offsets))
    peaks = pd.DataFrame(
        {
            "ion": truth.peak_ion[:, 0],
            "isotope": truth.peak_isotope[:, 0],
            "rt": truth.peaks.rt[scans],
        }
    ).query(f"ion != {NO_ION} and isotope >= 0")
    ions = pd.DataFrame({"mz": truth.ions.mz, "charge": truth.ions.charge, "area": truth.ion_area})
    return ions.assign(
        seen_from=peaks.groupby("ion")["rt"].min(),
        seen_to=peaks.groupby("ion")["rt"].max(),
        is_detectable=are_detectable(
            peaks["ion"].to_numpy(), peaks["isotope"].to_numpy(), len(ions)
        ),
    )


def match_to_truth(truth: SimulatedMap, features: pa.Table) -> pd.DataFrame:
    """Each feature with its `ion`, or NO_ION unless its m/z, charge and retention time are right.

    `is_chance` marks those that are not even a real envelope with a wrong monoisotope.
    """
    frame: pd.DataFrame = features.to_pandas()
    ions = describe_ions(truth).assign(apex=truth.ions.apex)
    tolerance = run_statistics(truth.peaks).tolerance_ppm * 1e-6
    steps = range(-MAX_ISOTOPE_ERROR, MAX_ISOTOPE_ERROR + 1)
    sources = {step: _sources(frame, ions, step, tolerance) for step in steps}
    is_chance = np.all([source == NO_ION for source in sources.values()], axis=0)
    return frame.assign(ion=sources[0], is_chance=is_chance)


def _sources(features: pd.DataFrame, ions: pd.DataFrame, steps: int, tolerance: float) -> IntArray:
    mz = (features["mz"] + steps * ISOTOPE_STEP / features["charge"]).to_numpy()
    feature, ion = pairs_within(mz, ions["mz"].to_numpy(), mz * tolerance)
    ours = features.iloc[feature].reset_index(names="row")
    theirs = ions.iloc[ion].reset_index(names="ion").rename(columns={"charge": "charge_true"})
    pairs = ours.join(theirs[["ion", "charge_true", "seen_from", "seen_to", "apex"]])
    pairs = pairs.query("charge == charge_true and rt_start <= seen_to and rt_end >= seen_from")
    nearest = pairs.iloc[np.argsort(abs(pairs["rt_apex"] - pairs["apex"]))].drop_duplicates("row")
    sources = np.full(len(features), NO_ION)
    sources[nearest["row"]] = nearest["ion"]
    return sources


def orbitrap_map(rng: Generator) -> SimulatedMap:
    """A varied sample under ordinary conditions: 60,000 resolution and about 12 scans a peak."""
    rt = np.arange(200) * MINUTES_PER_SCAN
    low = rng.uniform(400, 1000)
    ions = random_ions(rng, IONS_PER_MAP, (low, low + 100), rt[-1], 3 * MINUTES_PER_SCAN)
    return render_map(ions + relatives_of(rng, ions), Instrument(), rt, (low, low + 100), rng)


def ms1_spectra(peaks: PeakMap) -> list[Spectrum]:
    rows = enumerate(map(slice, peaks.offsets[:-1], peaks.offsets[1:]))
    return [
        Spectrum(f"scan={n + 1}", n, 1, float(peaks.rt[n]), peaks.mz[s], peaks.intensity[s], True)
        for n, s in rows
    ]
