"""The timsTOF reader: it takes a .d folder, and gives MS1 frames and a spectrum per precursor."""

from collections.abc import Container, Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from isoflow.spectra.dissociation import dissociation, methods_named
from isoflow.spectra.formats.bruker.tdf import TABLES, Tdf
from isoflow.spectra.spectrum import Spectrum, naming_faults

MS1 = 0
DIA_PASEF = 9  # a frame's MsMsType
CACHED_FRAMES = 64  # a precursor is fragmented again within a few cycles


def is_bruker(folder: Path) -> bool:
    return (folder / TABLES).is_file()


def is_diapasef(path: Path) -> bool:
    return is_bruker(path) and any(f["MsMsType"] == DIA_PASEF for f in Tdf(path).frames.values())


def read_bruker(folder: Path, levels: Container[int]) -> Iterator[Spectrum]:
    run = Tdf(folder)
    try:
        if 1 in levels:
            yield from _frames(run)
        if 2 in levels:
            yield from _fragment_spectra(run)
    except (KeyError, TypeError) as error:
        with naming_faults(folder, "its table of frames or precursors"):
            raise ValueError(repr(error)) from None


def _frames(run: Tdf) -> Iterator[Spectrum]:
    for number, frame in run.frames.items():
        if frame["MsMsType"] == MS1:
            _, mz, intensity, mobility = run.read(number)
            yield Spectrum(
                native_id=f"frame={number}",
                position=run.n_precursors + number - 1,
                level=1,
                rt=frame["Time"] / 60,
                mz=mz,
                intensity=intensity,
                is_negative=frame["Polarity"] == "-",
                mobility=mobility,
                windows=run.scan_windows,
            )


def _fragment_spectra(run: Tdf) -> Iterator[Spectrum]:
    """A spectrum for each precursor. These take the first positions, as engines number them."""
    read, modes = lru_cache(CACHED_FRAMES)(run.read), run.fragmentation_modes()
    for precursor, windows in run.fragmentations():
        parts = []
        for window in windows:
            frame = read(window["Frame"])
            scans = [window["ScanNumBegin"], window["ScanNumEnd"]]
            rows = slice(*frame.scan_offsets.take(scans, mode="clip"))
            parts.append([column[rows] for column in frame[1:]])
        mz, intensity, mobility = map(np.concatenate, zip(*parts, strict=True))
        number, first = precursor["Id"], windows[0]
        inv_k0 = run.inverse_mobility(first["Frame"], np.array(precursor["ScanNumber"]))
        methods = methods_named(" ".join(modes.get(window["Frame"], "") for window in windows))
        activation, unsearched = dissociation(methods)
        yield Spectrum(
            native_id=f"precursor={number}",
            position=number - 1,
            level=2,
            rt=run.frames[first["Frame"]]["Time"] / 60,
            mz=mz,
            intensity=intensity,
            mobility=mobility,
            precursor_mz=precursor["MonoisotopicMz"] or precursor["LargestPeakMz"],
            precursor_charge=precursor["Charge"] or 0,
            isolation_low=first["IsolationMz"] - first["IsolationWidth"] / 2,
            isolation_high=first["IsolationMz"] + first["IsolationWidth"] / 2,
            inv_k0=round(float(inv_k0), 5),
            activation=activation,
            unsearched_method=unsearched,
        )
