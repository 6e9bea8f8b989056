"""Small timsTOF folders, written from simulated frames."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.random import Generator

from isoflow.core.arrays import FloatArray
from isoflow.simulate.frames import Mobilities, Tims, count_ions
from isoflow.simulate.ions import Ions
from isoflow.spectra.spectrum import Spectrum

SCANS = 700
MZ_MODEL = {"Id": 1, "ModelType": 1, "DigitizerTimebase": 0.2, "DigitizerDelay": 25000.0}
MZ_MODEL |= {"T1": 25, "T2": 26, "dC1": 70, "dC2": -3, "C0": 300, "C1": 157e3, "C2": 3e-4}
MZ_MODEL |= {"C3": 0, "C4": -0.05}
MOBILITY_MODEL = {"Id": 1, "ModelType": 2, "C0": 1, "C1": 699, "C2": 210.0, "C3": 60.0, "C4": 33}
MOBILITY_MODEL |= {"C6": 0.02, "C7": 131.0}


def frames_of(mass, inv_k0, height=150, seed=0):
    """Doubly charged ions that all elute at 0.3 min."""
    ones, rng = np.ones(len(mass)), np.random.default_rng(seed)
    ions = Ions.plain(np.array(mass, float), 2 * ones.astype(int), height * ones, 0.3 * ones, 0.05)
    return list(render_frames(ions, np.array(inv_k0), np.arange(40) / 60, (595, 615), rng))


def scan_of(inv_k0):
    return np.rint((131 / (1 / inv_k0 - 0.02) - 210) * 699 / -150 + 34).astype(int)


def lzf(raw):
    """Literal runs, and a reference back wherever three bytes repeat the three before."""
    out, at = b"", 0
    while at < len(raw):
        if at >= 4 and len(raw) - at >= 3 and raw[at : at + 3] == raw[at - 4 : at - 1]:
            out, at = out + bytes([1 << 5, 3]), at + 3
        else:
            out, at = out + bytes([0, raw[at]]), at + 1
    return out


def packed_by_scan(points):
    scans = []
    for number in range(SCANS):
        own = points[points["scan"] == number]
        skips = own["tof"].diff().fillna(own["tof"] + 1) - 1
        values = np.column_stack([-skips, own["signal"]]).ravel()
        scans.append(lzf(values[values != 0].astype("<i4").tobytes()))
    starts = 12 + 4 * SCANS + np.cumsum([0, *map(len, scans)])
    return np.array([starts[-1], SCANS, *starts], "<u4").tobytes() + b"".join(scans)


def packed(frame, compression):
    """Recorded one degree above the calibration's temperature."""
    mass = frame.mz - 0.05
    time = 300 + np.sqrt(1e12 / (157e3 * (1 - 70e-6)) * mass) + 3e-4 * mass
    points = pd.DataFrame({"scan": scan_of(frame.mobility), "tof": np.rint((time - 25000) / 0.2)})
    points = points.assign(signal=frame.intensity).query(f"0 <= scan < {SCANS}")
    points = points.groupby(["scan", "tof"], as_index=False).sum()
    if compression == 1:
        return packed_by_scan(points), len(points)
    steps = points.groupby("scan")["tof"].diff().fillna(points["tof"] + 1)
    sizes = 2 * np.bincount(points["scan"], minlength=SCANS)[:-1]
    values = np.concatenate([[SCANS], sizes, np.column_stack([steps, points["signal"]]).ravel()])
    body = pa.compress(values.astype("<u4").view("u1").reshape(-1, 4).T.tobytes(), "zstd", True)
    return np.array([len(body) + 8, SCANS], "<u4").tobytes() + body, len(points)


def write_tims(folder, frames, precursors=(), windows=(), compression=2, **mz_model):
    """Frames of level 2 are PASEF frames."""
    folder.mkdir()
    rows, data = [], b""
    for number, frame in enumerate(frames, start=1):
        blob, peaks = packed(frame, compression)
        rows.append(
            {"Id": number, "Time": 60 * frame.rt, "MsMsType": 8 * (frame.level - 1)}
            | {"Polarity": "+", "TimsId": len(data), "NumScans": SCANS, "NumPeaks": peaks}
            | {
                "MzCalibration": 1,
                "TimsCalibration": 1,
                "T1": 26,
                "T2": 26,
                "AccumulationTime": 100,
            }
        )
        data += blob
    (folder / "analysis.tdf_bin").write_bytes(data)
    tables = {
        "GlobalMetadata": [{"Key": "TimsCompressionType", "Value": str(compression)}],
        "Frames": rows,
        "MzCalibration": [MZ_MODEL | mz_model],
        "TimsCalibration": [MOBILITY_MODEL],
        "Precursors": precursors,
        "PasefFrameMsMsInfo": windows,
    }
    with closing(sqlite3.connect(folder / "analysis.tdf")) as database:
        for name in filter(tables.get, tables):
            pd.DataFrame(tables[name]).to_sql(name, database, index=False)
    return folder


def render_frames(
    ions: Ions, inv_k0: FloatArray, rt: FloatArray, mz_range: tuple[float, float], rng: Generator
) -> Iterator[Spectrum]:
    """Raw frames of a well-behaved instrument, in which each ion has one conformation."""
    tims, zeros = Tims(), np.zeros(len(ions))
    mobilities = Mobilities(inv_k0, zeros + tims.mobility_scatter, zeros, zeros)
    frames = count_ions(ions, mobilities, tims, rt, np.ones(len(rt)), mz_range, rng)
    return (frame.spectrum for frame in frames)
