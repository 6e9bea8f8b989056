"""Reading the spectra of a run of any format, checked and centroided."""

import math
from collections import deque
from collections.abc import Container, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.errors import FileError
from isoflow.core.files import expansion_error, scratch_folder, unpacked_limit
from isoflow.spectra.cleaning.centroid import centroided, is_part_of_frame, whole_frames
from isoflow.spectra.dissociation import counting_unsearched_methods
from isoflow.spectra.formats.msconvert import convert_to_mzml
from isoflow.spectra.formats.mzml.pieces import read_mzml_in_pieces
from isoflow.spectra.formats.mzml.reader import read_mzml
from isoflow.spectra.formats.recognition import Reader, check_convertible, recognise
from isoflow.spectra.spectrum import MAX_MZ, Keep, Spectrum, check_peak_count, naming_faults

MAX_CHARGE = 10_000
MAX_INTENSITY = float(np.finfo(np.float32).max)
MAX_INV_K0 = 100
BYTES_PER_PEAK = 12


def read_spectra(
    path: Path,
    levels: Container[int],
    force_msconvert: bool = False,
    threads: int = 1,
    accept_vendor_licenses: bool = False,
    keep_empty_ms1: bool = False,
) -> Iterator[Spectrum]:
    """The centroided spectra of these MS levels that have peaks, in the file's order.

    msconvert reads what has no reader here. The `threads` parse mzML and centroid frames.
    Only with `accept_vendor_licenses` is Thermo's own library used. Empty MS1 scans tell
    `build_maps` of dropouts.
    """
    with counting_unsearched_methods(path) as note:
        for spectrum in _read(path, levels, force_msconvert, threads, accept_vendor_licenses):
            if len(spectrum.mz) or (keep_empty_ms1 and spectrum.level == 1):
                note(spectrum)
                yield spectrum


def _read(
    path: Path, levels: Container[int], force_msconvert: bool, threads: int, is_accepted: bool
) -> Iterator[Spectrum]:
    reader = recognise(path, is_accepted)
    if not reader and not force_msconvert:
        check_convertible(path)
    if reader and not force_msconvert:
        yield from _centroided(path, reader, levels, threads)
        return
    with scratch_folder() as folder:
        converted = convert_to_mzml(path, folder)
        try:
            yield from _centroided(converted, read_mzml, levels, threads)
        except FileError as error:
            raise FileError(path, f"after msconvert, {error.cause}", error.remedy) from None


def _centroided(
    path: Path, reader: Reader, levels: Container[int], threads: int
) -> Iterator[Spectrum]:
    """A scan is prepared where it is parsed. Frames are slow, so threads share a few at once."""
    prepare, pending = partial(_prepared, path, _limiting(path)), deque[Future[Spectrum]]()
    if reader is read_mzml:
        spectra = read_mzml_in_pieces(path, levels, threads, prepare)
    else:
        spectra = map(prepare, reader(path, levels))
    with ThreadPoolExecutor(threads) as pool:
        for spectrum in whole_frames(spectra):
            if spectrum.mobility is None and not pending:
                yield spectrum
                continue
            pending.append(pool.submit(_finished, path, spectrum))
            if len(pending) > threads:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)


def _prepared(path: Path, counted: Keep, spectrum: Spectrum) -> Spectrum:
    """The spectrum checked and centroided, unless it is a frame or a part of one."""
    spectrum = counted(spectrum)
    if spectrum.mobility is not None or is_part_of_frame(spectrum):
        return spectrum
    _check(path, spectrum)
    scan = centroided(spectrum)
    if scan.level == 1 and scan.n_peaks:
        _ = scan.noise_level, scan.close_pairs, scan.mz_range  # which it keeps
    return scan


def _finished(path: Path, spectrum: Spectrum) -> Spectrum:
    """The same for the frames that `_prepared` has left."""
    if spectrum.mobility is None:
        return spectrum
    _check(path, spectrum)
    return centroided(spectrum)


def _limiting(path: Path) -> Keep:
    """A function that passes spectra on, until they have more peaks than the file can hold."""
    size = sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))
    room = unpacked_limit(size) // BYTES_PER_PEAK

    def counted(spectrum: Spectrum) -> Spectrum:
        nonlocal room
        # Arrays that each keep to their limit can still be too many, or be packed twice over.
        if (room := room - spectrum.n_peaks) < 0:
            raise expansion_error(path, "its peak data")
        return spectrum

    return counted


def _check(path: Path, spectrum: Spectrum) -> None:
    with naming_faults(path, f"spectrum '{spectrum.native_id}'"):
        check_peak_count(len(spectrum.mz))
        if not _is_sound(spectrum):
            raise ValueError("it holds impossible numbers")


def _is_sound(spectrum: Spectrum) -> bool:
    precursor = (spectrum.precursor_mz, spectrum.isolation_low, spectrum.isolation_high)
    return bool(
        math.isfinite(spectrum.rt + (spectrum.faims_cv or 0) + (spectrum.inv_k0 or 0))
        and (spectrum.mobility is None or _largest(spectrum.mobility) < MAX_INV_K0)
        and all(abs(mz) < MAX_MZ for mz in precursor)
        and abs(spectrum.precursor_charge) < MAX_CHARGE
        and _largest(spectrum.mz) < MAX_MZ
        and _largest(spectrum.intensity) <= MAX_INTENSITY
    )


def _largest(values: FloatArray) -> float:
    """The largest absolute value, or NaN if any value is NaN."""
    return float(np.maximum.reduce(abs(values), initial=0))
