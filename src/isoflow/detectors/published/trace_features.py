"""The feature table of the detectors that work on binned traces."""

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.detectors.feature_table import Envelopes, run_features
from isoflow.detectors.high_charges import without_high_charges
from isoflow.detectors.published.binned_traces import row_scans, row_sums
from isoflow.detectors.published.isotope_groups import Groups, areas_between
from isoflow.detectors.published.sequences import Sequences
from isoflow.detectors.satellites import without_satellites
from isoflow.spectra.maps.tiling import Tile

MIN_PROBABILITY = 1e-4  # the table's last digit
Span = tuple[IntArray, IntArray] | None  # each group's first and last scan


def table_of_groups(
    run: Tile, sequences: Sequences, groups: Groups, probability: FloatArray, span: Span = None
) -> pa.Table:
    """The groups as FEATURES, bounded by `span` or else by their monoisotope's elution.

    Without such bounds, one trace of background would stretch a feature over the whole run.
    """
    found = _envelopes(run, sequences, groups, span)
    found = found._replace(probability=np.clip(probability.astype(float), MIN_PROBABILITY, 1))
    found = found.select(np.flatnonzero(np.diff(found.offsets) >= 2))
    found = without_satellites(without_high_charges(found, run), run)
    return run_features(run, found, _q_values(found.probability))


def _envelopes(run: Tile, sequences: Sequences, groups: Groups, span: Span) -> Envelopes:
    traces, mono = sequences.traces, sequences.trace[groups.start]
    margin = round(run.statistics.peak_width / 2)
    start, end = span or (traces.first[mono] - margin, traces.last[mono] + margin)
    group, number, isotope = groups.members(sequences)
    trace, stride = sequences.trace[isotope], row_scans(run.statistics)
    first = np.maximum(start[group], traces.first[trace])
    last = np.minimum(end[group], traces.last[trace])
    durations = row_sums(run.peaks.scan_durations(), run.statistics)
    area = areas_between(traces, trace, first // stride, last // stride, durations)
    seen = np.flatnonzero((first <= last) & (area > 0))
    trace = trace[seen]
    return Envelopes(
        mz=traces.mz[mono],
        anchor_mz=traces.mz[mono],
        charge=sequences.charge[groups.start].astype(np.int32),
        apex=traces.apex[mono],
        probability=np.ones(len(mono)),
        mobility=traces.mobility[mono].astype(float),
        mobility_spread=traces.mobility_spread[mono].astype(float),
        offsets=offsets_of(np.bincount(group[seen], minlength=len(mono))),
        isotope_number=number[seen],
        isotope_mz=traces.mz[trace],
        isotope_height=traces.height[trace].astype(float),
        isotope_faintest=traces.faintest[trace].astype(float),
        isotope_area=area[seen],
        isotope_first=first[seen].astype(np.int32),
        isotope_last=last[seen].astype(np.int32),
    )


def _q_values(probability: FloatArray) -> FloatArray:
    """The mean posterior error probability, 1 - p, of the features at least as probable."""
    errors = np.sort(1 - probability)
    count = np.searchsorted(errors, 1 - probability, side="right")
    return np.asarray(np.cumsum(errors)[count - 1] / count)
