"""Whether scans resolve isotopes, judged from their peaks. An analyzer's name is often wrong."""

from collections.abc import Sequence

import numpy as np

from isoflow.core.arrays import BoolArray, nearest
from isoflow.peptides.masses import CARBON_13_STEP
from isoflow.spectra.spectrum import CLOSE, Spectrum

MIN_EXPECTED_PAIRS = 7  # by chance, so that having none says something
MIN_FOUND_SHARE = 0.1
STRONG_PEAKS = 30
SAMPLED_SCANS = 100
SPACING_TOLERANCE = 0.004  # m/z
DECOY_SHIFT = -3 * SPACING_TOLERANCE
MIN_SPACED_SHARE = 0.3
COARSE_GRID = 0.05  # m/z


def are_unresolved(scans: Sequence[Spectrum]) -> BoolArray:
    """Scans that never part close peaks, and whose isotopes are not exactly spaced either.

    A scan with too few peaks to tell goes with the others of its analyzer, or else by its name.
    """
    found, expected = np.array([_close_pairs(scan) for scan in scans]).T
    is_sharp = found > MIN_FOUND_SHARE * expected
    is_blurred = ~is_sharp & (expected >= MIN_EXPECTED_PAIRS)
    is_trap = np.array([scan.is_ion_trap for scan in scans])
    for is_named_trap in (False, True):
        in_group = is_trap == is_named_trap
        lead = int(is_blurred[in_group].sum()) - int(is_sharp[in_group].sum())
        if lead > 0 or (lead == 0 and is_named_trap):
            is_blurred |= in_group & ~is_sharp
        # Some converters merge close peaks, but keep the exact masses.
        suspects = np.flatnonzero(in_group & is_blurred)
        sample = suspects[:: 1 + len(suspects) // SAMPLED_SCANS]
        if len(sample) and np.mean([_spaced_share(scans[n]) for n in sample]) >= MIN_SPACED_SHARE:
            is_blurred[suspects] = False
    return np.asarray(is_blurred)


def closest_gap(scans: Sequence[Spectrum]) -> float:
    """The usual distance in m/z of a scan's two closest peaks."""
    return float(np.median([np.diff(scan.mz).min(initial=np.inf) for scan in scans]))


def _close_pairs(scan: Spectrum) -> tuple[float, float]:
    """How many neighbours are close, and how many would be among as many peaks at random."""
    if scan.has_mobility:  # only TOF instruments give frames
        return 1.0, 0.0
    low, high = scan.mz_range
    return scan.close_pairs, (scan.n_peaks - 1) ** 2 * CLOSE / max(high - low, 1)


def _spaced_share(scan: Spectrum) -> float:
    """Of the strongest peaks, those with an isotope of charge 1 to 3 just where it should be.

    Those with a peak a little way off are taken away, since as many match by chance.
    """
    mz = scan.mz[np.argsort(scan.intensity)[-STRONG_PEAKS:]]
    steps = CARBON_13_STEP / np.array([1, 2, 3, -1, -2, -3])
    expected = mz[:, None] + np.array([steps, steps + DECOY_SHIFT * np.sign(steps)])[:, None]
    is_spaced = abs(scan.mz[nearest(scan.mz, expected)] - expected) <= SPACING_TOLERANCE
    # Values on a coarse grid are half or whole units apart, whatever the ions are.
    is_on_grid = abs(mz / COARSE_GRID - np.rint(mz / COARSE_GRID)) < 0.01
    share, by_chance = np.mean(is_spaced.any(axis=2) & ~is_on_grid, axis=1)
    return float(share - by_chance)
