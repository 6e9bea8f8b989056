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
from isoflow.peptides.isotopes import averagine_shares
from isoflow.peptides.masses import ISOTOPE_STEP, PROTON, STEP_UNCERTAINTY
from isoflow.quantify.extraction.tables import CHROMATOGRAMS, ScanMetadata
from isoflow.spectra.acquisition import same_voltage
from isoflow.spectra.maps.peakmap import first_at_least
from isoflow.spectra.maps.tiling import MapRange

# The kinds of target. A TEMPLATE is a found feature in its best run. SHOWN ones are only plotted.
FOUND, TEMPLATE, GAP, DECOY, SHOWN = range(5)
ISOTOPES = 5  # the first lies below the four that are measured, and shows another ion's envelope
APEX_REACH = 3.0  # in standard deviations
PPM_PER_UNIT = 0.5
STRIP_PEAKS = 500_000
TOLERANCE_SHARE = 0.7  # of that for mass traces, which must also follow an unknown m/z


class Chromatograms(NamedTuple):
    """Target i has the points offsets[i]:offsets[i + 1], from its `first_scan` on."""

    consensus: IntArray
    kind: IntArray
    apex: FloatArray  # as found or expected
    apex_sigma: FloatArray
    expected: FloatArray  # averagine's share in each isotope
    first_scan: IntArray
    offsets: IntArray
    intensity: FloatArray  # a row for each point, and a column for each isotope
    error: IntArray  # of the m/z of each of those, in units of PPM_PER_UNIT
    rt: FloatArray  # for each scan, as are the next two
    duration: FloatArray
    noise: FloatArray
    tolerance_ppm: float

    @classmethod
    def of(cls, table: pa.Table) -> Self:
        scans, intensity = CHROMATOGRAMS.metadata(table), table["intensity"].combine_chunks()
        mass = (to_numpy(table["mz"]) - PROTON) * to_numpy(table["charge"])
        isotopes = to_numpy(table["first_isotope"])[:, None] + np.arange(ISOTOPES)
        shares = np.take_along_axis(averagine_shares(mass), isotopes.clip(min=0), axis=1)
        offsets = to_numpy(intensity.offsets)
        fields = (
            *(to_numpy(table[name]) for name in ("consensus", "kind", "rt", "rt_sigma")),
            shares * (isotopes >= 0),
            to_numpy(table["first_scan"]),
            (offsets - offsets[0]) // ISOTOPES,
            to_numpy(intensity.flatten()).reshape(-1, ISOTOPES),
            to_numpy(table["error"].combine_chunks().flatten()).reshape(-1, ISOTOPES),
            *map(np.array, (scans.rt, scans.duration, scans.noise)),
            scans.tolerance_ppm,
        )
        return cls._make(fields)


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
    metadata = ScanMetadata(rt, duration, noise, tolerance)
    return CHROMATOGRAMS.build(columns_of(pa.concat_tables(parts)), metadata)


def write_chromatograms(table: pa.Table, path: Path) -> None:
    """Write CHROMATOGRAMS with the templates as the first part, which can then be read alone."""
    is_template = to_numpy(table["kind"]) == TEMPLATE
    with writing_parts(CHROMATOGRAMS, path, compression="snappy") as parts:
        parts.metadata = CHROMATOGRAMS.metadata(table)
        for is_wanted in (is_template, ~is_template):
            # The templates come first among the targets, so a few slices do, without a copy.
            bounds = np.flatnonzero(np.diff(is_wanted, prepend=False, append=False)).reshape(-1, 2)
            parts.write(pa.concat_tables([table[:0], *(table[a:b] for a, b in bounds)]))


def _of_map(run: MapRange, targets: pa.Table, tolerance_ppm: float, first_scan: int) -> pa.Table:
    mz, charge = (to_numpy(targets[name])[:, None] for name in ("mz", "charge"))
    # A heavy ion's monoisotope is too faint to be among those measured.
    tallest = averagine_shares(((mz - PROTON) * charge).ravel()).argmax(axis=1)
    first_isotope = np.maximum(tallest - 1, 0) - 1
    isotopes = first_isotope[:, None] + np.arange(ISOTOPES)
    centres = mz + isotopes * ISOTOPE_STEP / charge
    widths = centres * 1e-6 * tolerance_ppm + abs(isotopes) * STEP_UNCERTAINTY / charge
    first, stop = (run.peaks.rt.searchsorted(to_numpy(targets[n])) for n in ("rt_start", "rt_end"))
    offsets = offsets_of(stop - first)
    values = np.zeros((offsets[-1], ISOTOPES), np.float32), np.zeros((offsets[-1], ISOTOPES), "i1")
    windows = centres, widths, optional_column(targets, "inv_k0"), run.statistics.mobility_reach
    lowest, highest = (centres - 2 * widths).min(axis=1), (centres + 2 * widths).max(axis=1)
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
                peak, total, moment = first_at_least(mz, peak, stop, centre - width), 0.0, 0.0
                while peak < stop and mz[peak] <= centre + width:
                    if not (len(mobility) and abs(mobility[peak, 0] - inv_k0[target]) > reach):
                        total += intensity[peak]
                        moment += intensity[peak] * (mz[peak] / centre - 1) * 1e6 / PPM_PER_UNIT
                    peak += 1
                if total > 0:
                    sums[point, isotope] = total
                    errors[point, isotope] = round(min(max(moment / total, -127), 127))
