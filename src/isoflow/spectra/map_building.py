"""From a run's MS1 scans to its maps, with a warning for all that is left out or mended."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.core.files import MB
from isoflow.core.scratch import scratch_file
from isoflow.core.threads import Workers
from isoflow.spectra.cleaning.dropouts import Dropout, bridge_dropouts
from isoflow.spectra.cleaning.resolution import are_unresolved, closest_gap
from isoflow.spectra.cleaning.scan_windows import seem_segmented, whole_scans
from isoflow.spectra.coverage import Region, covered_regions
from isoflow.spectra.maps.map_file import write_maps
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.sorted_map import sort_map
from isoflow.spectra.maps.stored_scans import ScanStore
from isoflow.spectra.maps.tiling import MapRange
from isoflow.spectra.run_warnings import collected_warnings
from isoflow.spectra.spectrum import Keep, Spectrum, in_memory

log = logging.getLogger(__name__)

# Of scans, in memory. Detection takes more than this later, and conversion never does.
READING_BYTES, CONVERTING_BYTES = 384 * MB, 48 * MB
MAP_BYTES_PER_THREAD = 128 * MB  # while detecting; about what a thread needs for its strips
MAX_VOLTAGES = 32
LISTED_DROPOUTS = 10
SAME_DROPOUT = 0.1  # minutes apart


def build_maps(path: Path, spectra: Iterable[Spectrum]) -> list[PeakMap]:
    """The MS1 scans among `spectra`, which came from `path`: a map for each FAIMS voltage."""
    return list(map(PeakMap.from_spectra, _scans_by_voltage(path, spectra, in_memory)))


def store_maps(path: Path, spectra: Iterable[Spectrum], output: Path, threads: int) -> list[Region]:
    """Write the maps of `build_maps` and the warnings to `output`. Gives the regions covered."""
    with collected_warnings() as warnings, scratch_file(output.parent) as scratch:
        maps = _scans_by_voltage(path, spectra, ScanStore(scratch, CONVERTING_BYTES).keep)
        write_maps(maps, output, threads, warnings=warnings)
        return [region for scans in maps for region in covered_regions(scans)]


def searchable_maps(
    path: Path, spectra: Iterable[Spectrum], folder: Path, threads: int
) -> list[MapRange]:
    """The maps of `build_maps` with their statistics: in memory, or in `folder` if large."""
    with scratch_file(folder) as scratch, Workers(threads) as workers:
        maps = _scans_by_voltage(path, spectra, ScanStore(scratch, READING_BYTES).keep)
        room = threads * MAP_BYTES_PER_THREAD // len(maps)
        return [sort_map(scans, workers, room, folder / str(n)) for n, scans in enumerate(maps)]


def _scans_by_voltage(path: Path, spectra: Iterable[Spectrum], keep: Keep) -> list[list[Spectrum]]:
    scans: list[Spectrum] = []
    empty: list[Spectrum] = []
    fragmented: Counter[float] = Counter()
    for spectrum in spectra:
        if spectrum.level == 1:
            (scans if spectrum.n_peaks else empty).append(keep(spectrum))
        elif spectrum.level == 2 and spectrum.faims_cv is not None:
            fragmented[spectrum.faims_cv] += 1
    _check_scans(path, scans)
    scans = _positive(path, _resolved(path, scans))
    voltages = sorted({scan.faims_cv for scan in scans}, key=lambda cv: (cv is None, cv))
    if len(voltages) > MAX_VOLTAGES:
        cause = f"it sweeps {len(voltages)} FAIMS voltages, and the limit is {MAX_VOLTAGES}"
        raise FileError(path, cause, "Give a run that cycles through a few fixed voltages")
    _warn_of_unmapped_voltages(path, fragmented, voltages)
    maps, dropouts = [], []
    for voltage in voltages:
        at_voltage = [scan for scan in scans if scan.faims_cv == voltage]
        whole = _whole(path, at_voltage, keep)
        if len(whole) == len(at_voltage):  # an empty segment is no dropout
            whole += [scan for scan in empty if _kind(scan) == _kind(at_voltage[0])]
        bridged, found = bridge_dropouts(sorted(whole, key=lambda scan: scan.rt))
        maps.append([scan for scan in bridged if scan.n_peaks])
        dropouts += found
    _warn_of_dropouts(path, dropouts)
    return maps


def build_map(path: Path, spectra: Iterable[Spectrum]) -> PeakMap:
    """The single map of the `spectra` from `path`. Refuses a run with several FAIMS voltages."""
    peaks, *others = build_maps(path, spectra)
    if others:
        cause = "it interleaves several FAIMS voltages, and this task takes one at a time"
        raise FileError(path, cause, "Split it into one file for each voltage")
    return peaks


def _check_scans(path: Path, scans: list[Spectrum]) -> None:
    if not scans:
        remedy = "Give the original run, converted with its MS1 scans"
        if "calibrated" in path.name.lower():
            remedy = "It looks like MSFragger's calibrated copy; give the original run"
        raise FileError(path, "it has no MS1 scans with peaks", remedy)
    if len(scans) > 1 and len({scan.rt for scan in scans}) == 1:
        cause = "all its MS1 scans have the same retention time"
        raise FileError(path, cause, "Convert the original file again with msconvert")
    if len({scan.has_mobility for scan in scans}) > 1:
        cause = "only some of its MS1 scans have ion mobility"
        raise FileError(path, cause, "Convert the original file again")


def _kind(scan: Spectrum) -> tuple[object, ...]:
    return scan.faims_cv, scan.is_negative, scan.is_ion_trap, scan.windows


def _resolved(path: Path, scans: list[Spectrum]) -> list[Spectrum]:
    """The scans that resolve isotopes, if any do. The others would break every mass trace."""
    is_unresolved = are_unresolved(scans)
    if is_unresolved.all():
        gap = closest_gap(scans)
        log.warning(
            "%s: the resolution of its MS1 scans is too low to tell isotopes apart%s, so its "
            "features cannot be trusted. isoflow needs Orbitrap, FT-ICR or TOF scans",
            path,
            f" (peaks are {gap:.1g} m/z apart or more)" if math.isfinite(gap) else "",
        )
        return scans
    if is_unresolved.any():
        message = "%s: left out %d ion-trap MS1 scans, or others of too low a resolution"
        log.warning(message, path, is_unresolved.sum())
    return [scan for scan, is_left in zip(scans, is_unresolved, strict=True) if not is_left]


def _positive(path: Path, scans: list[Spectrum]) -> list[Spectrum]:
    positive = [scan for scan in scans if not scan.is_negative]
    if not positive:
        message = "%s: all MS1 scans are negative-mode scans, which isoflow is not made for"
        log.warning(message, path)
    elif len(positive) < len(scans):
        log.warning("%s: left out %d negative-mode MS1 scans", path, len(scans) - len(positive))
    return positive or scans


def _whole(path: Path, scans: list[Spectrum], keep: Keep) -> list[Spectrum]:
    whole = whole_scans(scans, keep)
    if len(whole) < len(scans):
        log.info("%s: joined %d MS1 scans of several windows into %d", path, len(scans), len(whole))
    elif seem_segmented(whole):
        log.warning(
            "%s: its MS1 scans seem to cover different m/z ranges, but it does not state their "
            "scan windows, so features will be cut. Convert the original file to mzML",
            path,
        )
    return whole


def _warn_of_unmapped_voltages(
    path: Path, counts: Counter[float], voltages: Sequence[float | None]
) -> None:
    if None in voltages:  # such scans go with any voltage
        return
    for voltage in sorted(counts.keys() - set(voltages)):
        message = "%s: %d MS/MS spectra are at FAIMS voltage %g V, which has no MS1 scans, %s"
        log.warning(message, path, counts[voltage], voltage, "so their peptides get no feature")


def _warn_of_dropouts(path: Path, dropouts: list[Dropout]) -> None:
    outcomes = {
        True: "It was bridged by interpolation, so intensities there are less sure",
        False: "It is too long to bridge, so peptides that elute there are cut or missing",
    }
    for is_bridged, outcome in outcomes.items():
        times = _times([gap for gap in sorted(dropouts) if gap.is_bridged == is_bridged])
        if times:
            rest = len(times) - LISTED_DROPOUTS
            listed = ", ".join(times[:LISTED_DROPOUTS]) + " min"
            listed += f" and {rest} more" if rest > 0 else ""
            log.warning("%s: spray dropout at %s. %s", path, listed, outcome)


def _times(dropouts: list[Dropout]) -> list[str]:
    """The dropouts' times as text. Those that follow closely on each other are given as one."""
    spans: list[list[float]] = []
    for start, end, _ in dropouts:
        if spans and start - spans[-1][1] <= max(SAME_DROPOUT, end - start):
            spans[-1][1] = max(spans[-1][1], end)
        else:
            spans.append([start, end])
    return [" to ".join(dict.fromkeys(f"{rt:.2f}" for rt in span)) for span in spans]
