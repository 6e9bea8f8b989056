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
from isoflow.spectra.cleaning.centroid import centroided, whole_frames
from isoflow.spectra.dissociation import counting_unsearched_methods
from isoflow.spectra.formats.msconvert import convert_to_mzml
from isoflow.spectra.formats.mzml.pieces import read_mzml_in_pieces
from isoflow.spectra.formats.mzml.reader import read_mzml
from isoflow.spectra.formats.recognition import check_convertible, recognise
from isoflow.spectra.spectrum import MAX_MZ, Spectrum, check_peak_count, naming_faults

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
    if reader is read_mzml:
        reader = partial(read_mzml_in_pieces, processes=threads, prepare=partial(_prepared, path))
    if reader and not force_msconvert:
        yield from _centroided(path, reader(path, levels), threads)
        return
    with scratch_folder() as folder:
        converted = convert_to_mzml(path, folder)
        try:
            yield from _centroided(converted, read_mzml(converted, levels), threads)
        except FileError as error:
            raise FileError(path, f"after msconvert, {error.cause}", error.remedy) from None


class _Prepared(Spectrum):
    """A spectrum that the process that parsed it has also checked and centroided."""


def _prepared(path: Path, spectrum: Spectrum) -> Spectrum:
    if spectrum.mobility is not None or spectrum.inv_k0:  # it may be only a part of a frame
        return spectrum
    _check(path, spectrum)
    prepared = _Prepared(**vars(centroided(spectrum)))
    if prepared.level == 1:
        _ = prepared.noise_level, prepared.close_pairs  # which it keeps
    return prepared


def _centroided(path: Path, spectra: Iterator[Spectrum], threads: int) -> Iterator[Spectrum]:
    """Check and centroid the spectra. Mobility frames are slow, so threads share a few at once."""
    pending: deque[Future[Spectrum]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for spectrum in _checked(path, whole_frames(spectra)):
            if spectrum.mobility is None and not pending:
                yield spectrum if isinstance(spectrum, _Prepared) else centroided(spectrum)
                continue
            pending.append(pool.submit(centroided, spectrum))
            if len(pending) > threads:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)


def _checked(path: Path, spectra: Iterator[Spectrum]) -> Iterator[Spectrum]:
    size = sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))
    most_peaks, peaks = unpacked_limit(size) // BYTES_PER_PEAK, 0
    for spectrum in spectra:
        # Arrays that each keep to their limit can still be too many, or be packed twice over.
        peaks += len(spectrum.mz)
        if peaks > most_peaks:
            raise expansion_error(path, "its peak data")
        if not isinstance(spectrum, _Prepared):
            _check(path, spectrum)
        yield spectrum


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
