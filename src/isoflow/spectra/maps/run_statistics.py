"""Mass precision, peak width and noise level, estimated from a run so that nobody sets them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isoflow.core.arrays import FloatArray, nearest, offsets_of
from isoflow.spectra.features import FeatureMetadata
from isoflow.spectra.maps.mass_traces import find_mass_traces
from isoflow.spectra.maps.peakmap import Map, PeakMap, mz_quantiles
from isoflow.spectra.spectrum import Spectrum, in_memory

SAMPLED_SCAN_PAIRS = 100
SAMPLED_PEAKS = 150_000
SAMPLED_MOBILITIES = 1_000_000
MIN_SAMPLE = 20
MAX_STEP_PPM = 40.0
MIN_PRECISION_PPM = 0.05  # no analyser scatters less, so such m/z were rounded or copied
STRONG_QUANTILE = 0.97
MIN_MOBILITY_REACH = 0.015
REACH_IN_SPREADS = 2.0
# For maps too sparse to measure.
USUAL_PRECISION_PPM = 2.0
USUAL_PEAK_WIDTH = 6.0


@dataclass(frozen=True)
class RunStatistics:
    """The properties of a run from which detectors take their tolerances."""

    # The standard deviation of an ordinary peak's m/z from scan to scan; NaN if it cannot be told.
    precision_ppm: float
    peak_width: float  # FWHM, in scans
    noise: FloatArray  # for each scan, the intensity below which peaks are rarely reported
    mobility_reach: float = MIN_MOBILITY_REACH  # how far in 1/K0 one ion's peaks may differ
    scan_interval: float = math.nan  # in minutes, where the peaks of that width elute
    is_width_assumed: bool = False  # for want of peaks to measure

    @property
    def peak_width_min(self) -> float:
        return self.peak_width * self.scan_interval

    @property
    def tolerance_ppm(self) -> float:
        return _tolerance_ppm(self.precision_ppm)

    def summary(self, peaks: Map) -> FeatureMetadata:
        """The figures that are kept with the map's features."""
        return FeatureMetadata(
            faims_cvs=(peaks.faims_cv,),
            scans=len(peaks.rt),
            peaks=peaks.n_peaks,
            rt_first=float(peaks.rt[0]),
            rt_last=float(peaks.rt[-1]),
            precision_ppm=self.precision_ppm,
            peak_width_scans=self.peak_width,
            peak_width_min=round(self.peak_width_min, 4),
            noise=float(np.median(self.noise)),
            is_width_assumed=self.is_width_assumed,
        )


def run_statistics(peaks: PeakMap) -> RunStatistics:
    """Estimate the mass precision, peak width, noise level and reach in 1/K0 of a map."""
    return scan_statistics(peaks.scans())


def scan_statistics(scans: Sequence[Spectrum]) -> RunStatistics:
    """The statistics of scans in order of time. Only a sample of peaks is in memory at once."""
    noise = np.array([scan.noise_level for scan in scans], np.float32)
    n_peaks = sum(scan.n_peaks for scan in scans)
    reach = _mobility_reach(scans[:: 1 + n_peaks // SAMPLED_MOBILITIES])
    precision = _mass_precision(scans, noise, reach)
    strip = _central_strip(scans, n_peaks)
    width, interval = _peak_width(strip, noise, _tolerance_ppm(precision), reach)
    return RunStatistics(precision, width or USUAL_PEAK_WIDTH, noise, reach, interval, not width)


def _mobility_reach(scans: Sequence[Spectrum]) -> float:
    """The reach in 1/K0: the width of strong peaks, anywhere in which a faint one can lie."""
    spreads = [shape[:, 1].copy() for scan in scans if (shape := scan.mobility) is not None]
    if not any(map(len, spreads)):
        return MIN_MOBILITY_REACH
    intensity = np.concatenate([scan.intensity for scan in scans])
    spread = np.median(
        np.concatenate(spreads)[intensity >= np.quantile(intensity, STRONG_QUANTILE)]
    )
    return round(max(REACH_IN_SPREADS * float(spread), MIN_MOBILITY_REACH), 4)


def _tolerance_ppm(precision_ppm: float) -> float:
    # The constant covers errors that repeat in every scan, as from an unresolved neighbour.
    return 7 + 3.5 * (USUAL_PRECISION_PPM if math.isnan(precision_ppm) else precision_ppm)


def _mass_precision(scans: Sequence[Spectrum], noise: FloatArray, mobility_reach: float) -> float:
    """1.4826 MAD / √2 of the steps in ppm from clear peaks to their matches in the next scan."""
    steps = [np.empty(0)]
    for number in range(0, len(scans) - 1, 1 + len(scans) // SAMPLED_SCAN_PAIRS):
        one, other = map(in_memory, scans[number : number + 2])
        if other.n_peaks == 0:
            continue
        here = np.flatnonzero(one.intensity > 2 * noise[number])
        there = nearest(other.mz, one.mz[here])
        step = abs(other.mz[there] / one.mz[here] - 1) * 1e6
        is_alike = abs(np.log2(other.intensity[there] / one.intensity[here])) < 1
        if one.mobility is not None and other.mobility is not None:
            is_alike &= abs(other.mobility[there, 0] - one.mobility[here, 0]) <= mobility_reach
        steps.append(step[is_alike & (step < MAX_STEP_PPM)])
    sample = np.concatenate(steps)
    if len(sample) < MIN_SAMPLE:
        return math.nan
    precision = round(float(1.4826 * np.median(sample) / np.sqrt(2)), 3)
    return precision if precision > MIN_PRECISION_PPM else math.nan


def _central_strip(scans: Sequence[Spectrum], n_peaks: int) -> PeakMap:
    if n_peaks <= SAMPLED_PEAKS:
        return PeakMap.from_spectra(scans)
    shares = 0.5 + np.array([-0.5, 0.5]) * (SAMPLED_PEAKS / n_peaks)
    bounds = mz_quantiles((scan.mz for scan in scans), n_peaks, shares)
    mz, intensity, mobility = [], [], [np.empty((0, 2), np.float32)]
    for scan in map(in_memory, scans):
        rows = slice(*scan.mz.searchsorted(bounds).tolist())
        mz.append(scan.mz[rows].copy())
        intensity.append(scan.intensity[rows].copy())
        if scan.mobility is not None:
            mobility.append(scan.mobility[rows].copy())
    rt, offsets = np.array([scan.rt for scan in scans]), offsets_of(list(map(len, mz)))
    peaks = np.concatenate(mz), np.concatenate(intensity)
    return PeakMap(rt, offsets, *peaks, mobility=np.concatenate(mobility))


def _peak_width(
    peaks: PeakMap, noise: FloatArray, tolerance_ppm: float, reach: float
) -> tuple[float | None, float]:
    """The median FWHM, in scans, of the clearest mass traces, and a scan's minutes at their apexes.

    The whole run's interval would not do, since a stretch without MS/MS is scanned much faster.
    The width is None where the traces are too few.
    """
    width, durations = None, peaks.scan_durations()
    interval = np.median(durations)
    for _ in range(2):  # the second round traces with gaps and smoothing that suit the first
        traces = find_mass_traces(peaks, tolerance_ppm, width or USUAL_PEAK_WIDTH, reach)
        linked = np.flatnonzero(traces.last > traces.first)
        if len(linked) < MIN_SAMPLE:
            break
        snr = traces.height[linked] / noise[traces.apex[linked]]
        best = linked[np.argsort(snr, kind="stable")[-max(MIN_SAMPLE, len(linked) // 20) :]]
        width = round(float(np.median(traces.width[best])), 2)
        interval = np.median(durations[traces.apex[best]])
    return width, float(interval)
