"""A simulated run as scans, and how much of its features another acquisition of it keeps."""

from functools import cache

import numpy as np
from support import scan

from isoflow.simulate.instrument import Instrument
from isoflow.simulate.ions import Ions
from isoflow.simulate.render import render_map

EDGES = (400.0, 800.0)


@cache
def whole_run(resolution=60_000, jitter_ppm=0.4):
    """80 scans, five to a peak's width."""
    rng = np.random.default_rng(0)
    charge = rng.integers(2, 4, 900)
    mass = np.round(rng.uniform(405, 790, 900) * charge) * 1.000495 + rng.normal(0, 0.04, 900)
    ions = Ions.plain(mass, charge, rng.lognormal(3.5, 1.3, 900), rng.uniform(0, 2, 900), 0.053)
    instrument = Instrument(resolution, jitter_ppm=jitter_ppm)
    peaks = render_map(ions, instrument, np.arange(80) / 40, EDGES, rng).peaks
    columns = (np.split(values, peaks.offsets[1:-1]) for values in (peaks.mz, peaks.intensity))
    return [scan(*row, windows=(EDGES,)) for row in zip(peaks.rt, *columns, strict=True)]


def share_kept(whole, changed, tolerance, around=None):
    """Of the strongest quarter of features, or of those among them that span a time."""
    strong = whole.to_pandas().nlargest(len(whole) // 4, "intensity")
    if around:
        strong = strong[(strong.rt_start < around) & (strong.rt_end > around)]
    pairs = strong.merge(changed.to_pandas(), on="charge", suffixes=("", "_new"))
    pairs = pairs[(abs(pairs.mz_new / pairs.mz - 1) < 1e-5)]
    pairs = pairs[abs(pairs.intensity_new / pairs.intensity - 1) < tolerance]
    return pairs.feature_id.nunique() / len(strong)
