"""Mass precision, peak width and noise level, estimated from a run so that nobody sets them."""

from dataclasses import dataclass

import numpy as np

from isoflow.core.arrays import FloatArray, nearest
from isoflow.spectra.mass_traces import find_mass_traces
from isoflow.spectra.peakmap import PeakMap

SAMPLED_SCAN_PAIRS = 100
SAMPLED_PEAKS = 150_000
MIN_SAMPLE = 20
MAX_STEP_PPM = 40.0
NOISE_QUANTILE = 0.1
MIN_MOBILITY_REACH = 0.015
REACH_IN_SPREADS = 2.0
# For maps too sparse to measure.
USUAL_PRECISION_PPM = 2.0
USUAL_PEAK_WIDTH = 6.0


@dataclass(frozen=True)
class RunStatistics:
    precision_ppm: float  # standard deviation of an ordinary peak's m/z from scan to scan
    peak_width: float  # FWHM, in scans
    noise: FloatArray  # for each scan, the intensity below which peaks are rarely reported
    mobility_reach: float = MIN_MOBILITY_REACH  # how far in 1/K0 one ion's peaks may differ

    @property
    def tolerance_ppm(self) -> float:
        return _tolerance_ppm(self.precision_ppm)

    def summary(self, peaks: PeakMap) -> dict[str, float]:
        """The figures that are reported to the user."""
        return {
            "scans": len(peaks.rt),
            "peaks": len(peaks.mz),
            "rt_first": float(peaks.rt[0]),
            "rt_last": float(peaks.rt[-1]),
            "precision_ppm": self.precision_ppm,
            "peak_width_scans": self.peak_width,
            "peak_width_min": round(self.peak_width * float(np.median(peaks.scan_durations())), 4),
            "noise": float(np.median(self.noise)),
        }


def run_statistics(peaks: PeakMap) -> RunStatistics:
    noise = _noise_levels(peaks)
    reach = _mobility_reach(peaks)
    precision = _mass_precision(peaks, noise, reach)
    width = _peak_width(peaks, noise, _tolerance_ppm(precision), reach)
    return RunStatistics(precision, width, noise, reach)


def _mobility_reach(peaks: PeakMap) -> float:
    """From the width of strong peaks. A faint one, of a few ions, can lie anywhere within it."""
    if not peaks.has_mobility:
        return MIN_MOBILITY_REACH
    spread = np.median(peaks.mobility[peaks.intensity >= np.quantile(peaks.intensity, 0.97), 1])
    return round(max(REACH_IN_SPREADS * float(spread), MIN_MOBILITY_REACH), 4)


def _tolerance_ppm(precision_ppm: float) -> float:
    # The constant covers errors that repeat in every scan, as from an unresolved neighbour.
    return 7 + 3.5 * precision_ppm


def _noise_levels(peaks: PeakMap) -> FloatArray:
    levels = np.ones(len(peaks.rt), np.float32)
    for scan, intensity in enumerate(np.split(peaks.intensity, peaks.offsets[1:-1])):
        if len(intensity):
            rank = int(NOISE_QUANTILE * len(intensity))
            levels[scan] = np.partition(intensity, rank)[rank]
    return levels


def _mass_precision(peaks: PeakMap, noise: FloatArray, mobility_reach: float) -> float:
    """1.4826 MAD / √2 of the steps in ppm from clear peaks to their like in the next scan."""
    steps = [np.empty(0)]
    for scan in range(0, len(peaks.rt) - 1, 1 + len(peaks.rt) // SAMPLED_SCAN_PAIRS):
        start, middle, stop = peaks.offsets[scan : scan + 3]
        if middle == stop:
            continue
        here = start + np.flatnonzero(peaks.intensity[start:middle] > 2 * noise[scan])
        there = middle + nearest(peaks.mz[middle:stop], peaks.mz[here])
        step = abs(peaks.mz[there] / peaks.mz[here] - 1) * 1e6
        is_alike = abs(np.log2(peaks.intensity[there] / peaks.intensity[here])) < 1
        if peaks.has_mobility:
            is_alike &= abs(peaks.mobility[there, 0] - peaks.mobility[here, 0]) <= mobility_reach
        steps.append(step[is_alike & (step < MAX_STEP_PPM)])
    sample = np.concatenate(steps)
    if len(sample) < MIN_SAMPLE:
        return USUAL_PRECISION_PPM
    return round(float(1.4826 * np.median(sample) / np.sqrt(2)), 3)


def _peak_width(peaks: PeakMap, noise: FloatArray, tolerance_ppm: float, reach: float) -> float:
    """The median over the mass traces of highest signal to noise, in a central m/z strip."""
    if len(peaks.mz) > SAMPLED_PEAKS:
        share = SAMPLED_PEAKS / len(peaks.mz)
        peaks = peaks.strip(*peaks.mz_quantiles(0.5 + np.array([-share, share]) / 2))
    width = USUAL_PEAK_WIDTH
    for _ in range(2):  # the second round traces with gaps and smoothing that suit the first
        traces = find_mass_traces(peaks, tolerance_ppm, width, reach)
        linked = np.flatnonzero(traces.last > traces.first)
        if len(linked) < MIN_SAMPLE:
            break
        snr = traces.height[linked] / noise[traces.apex[linked]]
        best = linked[np.argsort(snr, kind="stable")[-max(MIN_SAMPLE, len(linked) // 20) :]]
        width = round(float(np.median(traces.width[best])), 2)
    return width
