"""Extracted ion chromatograms: a target's isotopes in each scan of its time range."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.columns import columns_of, optional_column, to_arrow, to_numpy
from isoflow.core.compiled import compiled
from isoflow.core.table_parts import writing_parts
from isoflow.peptides.isotopes import averagine_row, averagine_table
from isoflow.peptides.masses import ISOTOPE_STEP, PROTON, STEP_UNCERTAINTY
from isoflow.quantify.extraction.saturation import ceiling_of
from isoflow.quantify.extraction.tables import CHROMATOGRAMS, ScanMetadata
from isoflow.spectra.acquisition import same_voltage
from isoflow.spectra.maps.peakmap import first_at_least
from isoflow.spectra.maps.tiling import MapRange

# The kinds of target. A TEMPLATE is a found feature in its best run, SHOWN ones are only plotted,
# and a STAND_IN has a PSM in this run but no feature.
FOUND, TEMPLATE, GAP, DECOY, SHOWN, STAND_IN = range(6)
ISOTOPES = 5  # the first lies below the four that are measured, and shows another ion's envelope
APEX_REACH = 3.0  # in standard deviations
PPM_PER_UNIT = 0.5
STRIP_PEAKS = 500_000
TOLERANCE_SHARE = 0.7  # of that for mass traces, which must also follow an unknown m/z
MERGING_PPM = 30.0  # an analyser may report two ions this far apart as one peak


class Chromatograms(NamedTuple):
    """Target i has the points offsets[i]:offsets[i + 1], from its `first_scan` on."""

    consensus: IntArray
    kind: IntArray
    mz: FloatArray  # of the first isotope that was read
    charge: IntArray
    inv_k0: FloatArray
    first_isotope: IntArray
    apex: FloatArray  # as found or expected
    apex_sigma: FloatArray
    ppm: FloatArray  # by which the target lies above its usual m/z
    expected: FloatArray  # averagine's share in each isotope
    first_scan: IntArray
    offsets: IntArray
    intensity: FloatArray  # a row for each point, and a column for each isotope
    beside: FloatArray  # likewise: where there is no peak, the nearest within MERGING_PPM
    error: IntArray  # of the m/z of either, in units of PPM_PER_UNIT
    rt: FloatArray  # for each scan, as are the next two
    duration: FloatArray
    noise: FloatArray
    tolerance_ppm: float
    mobility_reach: float
    ceiling: float  # infinite if the detector was never saturated

    @classmethod
    def of(cls, table: pa.Table) -> Self:
        scans, intensity = CHROMATOGRAMS.metadata(table), table["intensity"].combine_chunks()
        mz, charge, first = (to_numpy(table[name]) for name in ("mz", "charge", "first_isotope"))
        offsets = to_numpy(intensity.offsets)
        signed = to_numpy(intensity.flatten()).reshape(-1, ISOTOPES)
        fields = (
            *(to_numpy(table[name]) for name in ("consensus", "kind")),
            *(mz + first * ISOTOPE_STEP / charge, charge, optional_column(table, "inv_k0"), first),
            *(to_numpy(table[name]) for name in ("rt", "rt_sigma", "ppm")),
            expected_shares((mz - PROTON) * charge),
            to_numpy(table["first_scan"]),
            (offsets - offsets[0]) // ISOTOPES,
            signed.clip(min=0),
            (-signed).clip(min=0),
            to_numpy(table["error"].combine_chunks().flatten()).reshape(-1, ISOTOPES),
            *map(np.array, (scans.rt, scans.duration, scans.noise)),
            *(scans.tolerance_ppm, scans.mobility_reach, scans.ceiling or np.inf),
        )
        return cls._make(fields)


def first_isotopes(mass: FloatArray) -> IntArray:
    """The first isotope that is read. A heavy ion's monoisotope is too faint to be measured."""
    return np.asarray(np.maximum(averagine_table().argmax(axis=1) - 1, 0)[averagine_row(mass)] - 1)


def expected_shares(mass: FloatArray) -> FloatArray:
    """Averagine's share in each isotope that is read."""
    isotopes = first_isotopes(mass)[:, None] + np.arange(ISOTOPES)
    return np.asarray(averagine_table()[averagine_row(mass)[:, None], isotopes] * (isotopes >= 0))


def extract_chromatograms(maps: Sequence[MapRange], targets: pa.Table) -> pa.Table:
    """The CHROMATOGRAMS of a run's TARGETS, from its map or from that of each FAIMS voltage."""
    parts, voltages = [], optional_column(targets, "faims_cv")
    tolerance = TOLERANCE_SHARE * float(np.median([run.statistics.tolerance_ppm for run in maps]))
    first_scans = offsets_of([len(run.peaks.rt) for run in maps])
    for run, first_scan in zip(maps, first_scans, strict=False):
        voltage = np.nan if run.peaks.faims_cv is None else run.peaks.faims_cv
        wanted = targets.take(to_arrow(np.flatnonzero(same_voltage(voltage, voltages))))
        parts.append(_of_map(run, wanted, tolerance, first_scan))
    scans = [(run.peaks.rt, run.peaks.scan_durations(), run.statistics.noise) for run in maps]
    rt, duration, noise = (np.concatenate(values).tolist() for values in zip(*scans, strict=True))
    table, reach = pa.concat_tables(parts), max(run.statistics.mobility_reach for run in maps)
    lists = table["intensity"].combine_chunks()
    intensity = to_numpy(lists.values).reshape(-1, ISOTOPES)
    ceiling = ceiling_of(intensity[:, 1:], to_numpy(lists.offsets) // ISOTOPES)
    metadata = ScanMetadata(rt, duration, noise, tolerance, reach, ceiling)
    return CHROMATOGRAMS.build(columns_of(table), metadata)


def write_chromatograms(table: pa.Table, path: Path) -> None:
    """Write CHROMATOGRAMS with the templates as the first part, which can then be read alone."""
    is_template = to_numpy(table["kind"]) == TEMPLATE
    with writing_parts(CHROMATOGRAMS, path) as parts:
        parts.metadata = CHROMATOGRAMS.metadata(table)
        for is_wanted in (is_template, ~is_template):
            # The templates come first among the targets, so a few slices do, without a copy.
            bounds = np.flatnonzero(np.diff(is_wanted, prepend=False, append=False)).reshape(-1, 2)
            parts.write(pa.concat_tables([table[:0], *(table[a:b] for a, b in bounds)]))


def _of_map(run: MapRange, targets: pa.Table, tolerance_ppm: float, first_scan: int) -> pa.Table:
    mz, charge = (to_numpy(targets[name])[:, None] for name in ("mz", "charge"))
    first_isotope = first_isotopes(((mz - PROTON) * charge).ravel())
    isotopes = first_isotope[:, None] + np.arange(ISOTOPES)
    centres = mz + isotopes * ISOTOPE_STEP / charge
    widths = centres * 1e-6 * tolerance_ppm + abs(isotopes) * STEP_UNCERTAINTY / charge
    first, stop = (run.peaks.rt.searchsorted(to_numpy(targets[n])) for n in ("rt_start", "rt_end"))
    offsets = offsets_of(stop - first)
    values = np.zeros((offsets[-1], ISOTOPES), np.float32), np.zeros((offsets[-1], ISOTOPES), "i1")
    windows = centres, widths, optional_column(targets, "inv_k0"), run.statistics.mobility_reach
    reach = widths + centres * 1e-6 * MERGING_PPM
    lowest, highest = (centres - reach).min(axis=1), (centres + reach).max(axis=1)
    for low, high in run.mz_ranges(STRIP_PEAKS):
        if len(rows := np.flatnonzero((low <= mz) & (mz < high))):
            bounds = lowest[rows].min(), highest[rows].max()
            peaks = run.peaks.strip(*bounds)
            strip = peaks.offsets, peaks.mz, peaks.intensity, peaks.mobility
            _read(*strip, *windows, rows, first, offsets, *values)
    columns = columns_of(targets) | {
        "first_isotope": to_arrow(first_isotope.astype(np.int8)),
        "first_scan": to_arrow((first_scan + first).astype(np.int32)),
    }
    for name, flat in zip(("intensity", "error"), values, strict=True):
        lists = to_arrow(offsets * ISOTOPES), to_arrow(flat.ravel())
        columns[name] = pa.LargeListArray.from_arrays(*lists)
    return CHROMATOGRAMS.build(columns)


@compiled
def _read(
    scans: IntArray,
    mz: FloatArray,
    intensity: FloatArray,
    mobility: FloatArray,
    centres: FloatArray,
    widths: FloatArray,
    inv_k0: FloatArray,
    reach: float,
    targets: IntArray,
    first: IntArray,
    offsets: IntArray,
    sums: FloatArray,
    errors: IntArray,
) -> None:
    for target in targets:
        for point in range(offsets[target], offsets[target + 1]):
            scan = first[target] + point - offsets[target]
            peak, stop = scans[scan], scans[scan + 1]
            for isotope in range(ISOTOPES):
                centre, width = centres[target, isotope], widths[target, isotope]
                merging = max(width, centre * 1e-6 * MERGING_PPM)
                peak, total, moment = first_at_least(mz, peak, stop, centre - merging), 0.0, 0.0
                beside, distance = 0.0, np.inf
                while peak < stop and mz[peak] <= centre + merging:
                    miss = mz[peak] - centre
                    if len(mobility) and abs(mobility[peak, 0] - inv_k0[target]) > reach:
                        pass
                    elif abs(miss) <= width:
                        total, moment = total + intensity[peak], moment + intensity[peak] * miss
                    elif abs(miss) < abs(distance):
                        beside, distance = intensity[peak], miss
                    peak += 1
                if total > 0 or beside > 0:
                    miss = (moment / total if total > 0 else distance) / centre * 1e6 / PPM_PER_UNIT
                    sums[point, isotope] = total if total > 0 else -beside
                    errors[point, isotope] = round(min(max(miss, -127), 127))
