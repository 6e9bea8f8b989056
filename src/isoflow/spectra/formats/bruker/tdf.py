"""The two files of a timsTOF folder: tables in SQLite, and frames packed with zstd or LZF."""

import logging
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.compiled import compiled
from isoflow.core.errors import FileError
from isoflow.core.files import COPY_AGAIN
from isoflow.spectra.formats.bruker import calibration
from isoflow.spectra.formats.bruker.calibration import USE_MSCONVERT, Record
from isoflow.spectra.formats.bruker.lzf_frames import unpack_scans
from isoflow.spectra.spectrum import ScanWindows, check_peak_count, naming_faults

log = logging.getLogger(__name__)

TABLES, FRAMES = "analysis.tdf", "analysis.tdf_bin"
WINDOWS = "PasefFrameMsMsInfo"
FRAGMENTATION_MODE = "MSMS_FragmentationMode_Act"
LZF, ZSTD = "1", "2"
HEADER_BYTES = 8
MAX_SCANS = 1 << 16
USUAL_ACCUMULATION = 100  # ms, to which Bruker's library scales the intensities of zstd frames


class Frame(NamedTuple):
    scan_offsets: IntArray
    mz: FloatArray
    intensity: FloatArray
    mobility: FloatArray


class Tdf:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with self._database() as database:
            metadata = database.execute("SELECT Key, Value FROM GlobalMetadata")
            self.settings = dict(map(tuple, metadata))
            self.frames = _by_id(database, "Frames")
            self._mz_models = _by_id(database, "MzCalibration")
            self._mobility_models = _by_id(database, "TimsCalibration")
            self.n_precursors = sum(1 for _ in _rows(database, "Precursors", "Id"))
        self._compression, self._has_warned = str(self.settings.get("TimsCompressionType")), False
        if self._compression not in (LZF, ZSTD):
            raise FileError(folder, "its frames are packed in an unknown way", USE_MSCONVERT)
        if not (folder / FRAMES).is_file():
            raise FileError(folder, f"it has no {FRAMES}", "Copy the whole folder again")
        # Only some frames are ever read, so a cut in the others would go unseen.
        if self.frames:
            self.read(max(self.frames, key=lambda number: self.frames[number]["TimsId"] or 0))

    @property
    def scan_windows(self) -> ScanWindows:
        try:
            low, high = (float(self.settings[f"MzAcqRange{end}"]) for end in ("Lower", "Upper"))
        except (KeyError, TypeError, ValueError):
            return ()
        return ((low, high),) if low < high else ()

    def fragmentations(self) -> Iterator[tuple[Record, list[Record]]]:
        """Each PASEF precursor with its windows, in the order of their first frames."""
        with self._database() as database:
            if next(_rows(database, WINDOWS), None) is None:
                return
            order = "MIN(Frame) OVER (PARTITION BY Precursor), Precursor, Frame"
            windows = database.execute(f"SELECT * FROM {WINDOWS} ORDER BY {order}")
            for number, group in groupby(map(dict, windows), lambda window: window["Precursor"]):
                found = database.execute("SELECT * FROM Precursors WHERE Id = ?", [number])
                yield dict(found.fetchone()), list(group)

    def fragmentation_modes(self) -> dict[int, str]:
        """By frame, the name of its method, where that is not the usual CID."""
        with self._database() as database:
            for definition in _rows(database, "PropertyDefinitions"):
                if definition["PermanentName"] == FRAGMENTATION_MODE:
                    # As in "0:CID;1:ETD".
                    names = dict(re.findall(r"(\d+):([^;]+)", definition["DisplayValueText"] or ""))
                    query = "SELECT Frame, Value FROM Properties WHERE Property = ? AND Value > 0"
                    modes = database.execute(query, [definition["Id"]])
                    return {frame: names.get(str(mode), f"mode {mode}") for frame, mode in modes}
        return {}

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        # Immutable, so that nothing is written beside the run, and a read-only folder will do.
        address = f"{(self.folder / TABLES).resolve().as_uri()}?immutable=1"
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                database.row_factory = sqlite3.Row
                yield database
        except (sqlite3.Error, KeyError) as error:
            cause = f"its {TABLES} is damaged ({error})"
            raise FileError(self.folder, cause, COPY_AGAIN) from None

    def read(self, number: int) -> Frame:
        with naming_faults(self.folder, f"frame {number}"):
            try:
                frame = self.frames[number]
                model = self._mz_models[frame["MzCalibration"]]
                calibration.check_models(model, self._mobility_models[frame["TimsCalibration"]])
                offsets, index, counts = self._unpack(frame)
                mobility = self.inverse_mobility(number, np.arange(len(offsets) - 1))
                scale = USUAL_ACCUMULATION / frame["AccumulationTime"]
                return Frame(
                    offsets,
                    calibration.mz_of(index, model, frame),
                    counts * np.float32(1 if self._compression == LZF else scale),
                    np.repeat(mobility.astype(np.float32), np.diff(offsets)),
                )
            except (KeyError, TypeError, ZeroDivisionError, OSError) as error:
                raise ValueError(repr(error)) from None

    def inverse_mobility(self, frame: int, scan: IntArray | FloatArray) -> FloatArray:
        model = self._mobility_models[self.frames[frame]["TimsCalibration"]]
        return calibration.inverse_mobility_of(scan, model)

    def _unpack(self, frame: Record) -> tuple[IntArray, IntArray, FloatArray]:
        """Scan offsets, flight time indices and intensities."""
        scans, peaks = frame["NumScans"], frame["NumPeaks"]
        check_peak_count(peaks)
        if not 0 < scans < MAX_SCANS or peaks < 0:
            raise ValueError(f"it states {scans} scans and {peaks} peaks")
        if peaks == 0:
            return np.zeros(scans + 1, int), np.empty(0, int), np.empty(0, np.float32)
        return self._unpack_lzf(frame) if self._compression == LZF else self._unpack_zstd(frame)

    def _bytes(self, frame: Record, start: int, stop: int) -> bytes:
        """A part of the frame's record, which cannot be much larger than its plain numbers."""
        most = 8 * (MAX_SCANS + 2 * frame["NumPeaks"])
        with (self.folder / FRAMES).open("rb") as stream:
            stream.seek(frame["TimsId"] + start)
            packed = stream.read(min(max(stop - start, 0), most))
        if len(packed) != stop - start:
            raise ValueError(f"{FRAMES} is cut off, or does not belong to {TABLES}")
        return packed

    def _unpack_lzf(self, frame: Record) -> tuple[IntArray, IntArray, FloatArray]:
        """After the record's size and its count of scans comes where each scan starts."""
        header = self._bytes(frame, 4, HEADER_BYTES + 4 * (frame["NumScans"] + 1))
        stored, starts = np.split(np.frombuffer(header, "<u4").astype(np.int64), [1])
        if stored[0] < frame["NumScans"] or (np.diff(starts) < 0).any():
            raise ValueError("its scans do not add up")
        packed = self._bytes(frame, int(starts[0]), int(starts[-1]))
        offsets, index, counts = unpack_scans(packed, starts - starts[0], frame["NumPeaks"])
        if stored[0] == frame["NumScans"] and len(index) != frame["NumPeaks"]:
            raise ValueError("its scans do not add up")
        if len(index) < frame["NumPeaks"] and not self._has_warned:
            message = "%s: frame %d lists %d of its %d scans, with %d of its %d points, %s"
            counted = frame["NumScans"], stored[0], len(index), frame["NumPeaks"]
            log.warning(message, self.folder, frame["Id"], *counted, "so it is only part of a run")
            self._has_warned = True
        return offsets, index, counts

    def _unpack_zstd(self, frame: Record) -> tuple[IntArray, IntArray, FloatArray]:
        """32-bit numbers, stored byte plane by byte plane: twice the peaks of each scan but the
        last, and then for each peak its step in flight time and its intensity."""
        scans, peaks = frame["NumScans"], frame["NumPeaks"]
        length = int.from_bytes(self._bytes(frame, 0, 4), "little")
        packed, size = self._bytes(frame, HEADER_BYTES, length), 4 * (scans + 2 * peaks)
        values = _join_planes(np.frombuffer(pa.decompress(packed, size, "zstd"), np.uint8))
        offsets = np.append(offsets_of(values[1:scans] // 2), peaks)
        if values[0] != scans or offsets[-2] > peaks:
            raise ValueError("its scans do not add up")
        return offsets, *_peaks(values[scans:], offsets)


@compiled
def _join_planes(planes: IntArray) -> IntArray:
    count = len(planes) // 4
    a, b, c, d = planes[:count], planes[count:], planes[2 * count :], planes[3 * count :]
    values = np.empty(count, np.uint32)
    for n in range(count):
        values[n] = a[n] | b[n] << 8 | c[n] << 16 | d[n] << 24
    return values


@compiled
def _peaks(pairs: IntArray, offsets: IntArray) -> tuple[IntArray, FloatArray]:
    index, counts = np.empty(offsets[-1], np.int64), np.empty(offsets[-1], np.float32)
    for scan in range(len(offsets) - 1):
        flight = -1
        for peak in range(offsets[scan], offsets[scan + 1]):
            flight += pairs[2 * peak]
            index[peak], counts[peak] = flight, pairs[2 * peak + 1]
    return index, counts


def _rows(database: sqlite3.Connection, table: str, columns: str = "*") -> Iterator[Record]:
    """The table's rows, or no rows if it is absent, as PASEF's are in other kinds of run."""
    query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?"
    is_there = database.execute(query, [table]).fetchone()
    return map(dict, database.execute(f"SELECT {columns} FROM {table}") if is_there else ())


def _by_id(database: sqlite3.Connection, table: str) -> dict[int, Record]:
    return {row["Id"]: row for row in _rows(database, table)}
