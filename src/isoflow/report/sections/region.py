"""A rectangle of a run's map, with the features that reach into it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import optional_column
from isoflow.identify.psms.tables import MATCHES
from isoflow.report.payload import Plot
from isoflow.spectra.acquisition import same_voltage
from isoflow.spectra.features import FEATURES
from isoflow.spectra.maps.peakmap import Map

SURE = 0.5  # the probability from which a feature gets a solid box
BOX_MARGIN = 0.06  # m/z
SAMPLE_MZ = 16.0
SAMPLE_PEAK_WIDTHS = 14
SAMPLE_PEAKS, SAMPLE_FEATURES = 8000, 1500
COLUMNS = ["feature_id", "mz", "charge", "rt_apex", "rt_start", "rt_end", "intensity"]


class Region(NamedTuple):
    """A range of m/z and one of retention time, in minutes."""

    mz: tuple[float, float]
    rt: tuple[float, float]


@dataclass(frozen=True)
class Piece:
    """What a region holds at one FAIMS voltage. Peaks rise in intensity."""

    region: Region
    faims_cv: float | None
    mz: FloatArray
    rt: FloatArray
    intensity: FloatArray
    features: pd.DataFrame  # COLUMNS, probability, and their boxes' left and right
    all_peaks: int
    all_features: int

    @classmethod
    def cut(
        cls, peaks: Map, features: pa.Table, region: Region, max_peaks: int, max_features: int
    ) -> Self:
        """The peaks and features in `region`. Of more than the limits, the strongest are kept."""
        (low, high), (first, last) = region
        strip = peaks.strip(low, np.nextafter(high, np.inf))
        rt = np.repeat(strip.rt, np.diff(strip.offsets))
        inside = np.flatnonzero((first <= rt) & (rt <= last) & (strip.intensity > 0))
        rows = inside[np.argsort(strip.intensity[inside], kind="stable")[-max_peaks:]]
        boxes = _boxes(features)
        voltage = np.nan if peaks.faims_cv is None else peaks.faims_cv
        at_voltage = same_voltage(voltage, optional_column(features, "faims_cv"))
        in_mz = (boxes["right"] >= low) & (boxes["left"] <= high)
        in_time = (boxes["rt_end"] >= first) & (boxes["rt_start"] <= last)
        boxes = boxes[at_voltage & in_mz & in_time]
        shown = strip.mz[rows], rt[rows], strip.intensity[rows]
        strongest = boxes.nlargest(max_features, "intensity")
        return cls(region, peaks.faims_cv, *shown, strongest, len(inside), len(boxes))

    @property
    def voltage(self) -> str:
        return "" if self.faims_cv is None else f"FAIMS {self.faims_cv:g} V"

    @property
    def caption(self) -> str:
        def count(shown: int, total: int, noun: str) -> str:
            strongest = f"the strongest {shown:,} of " if shown < total else ""
            return f"{strongest}{total:,} {noun}{'' if total == 1 else 's'}"

        peaks = count(len(self.mz), self.all_peaks, "peak")
        return f"{peaks}, and {count(len(self.features), self.all_features, 'feature')}"

    def plot(self, peptides: dict[int, str]) -> Plot:
        """The piece for map.js. `peptides` name its features, by feature_id."""
        return {
            "label": self.voltage,
            "caption": self.caption,
            "region": self.region._asdict(),
            "sure": SURE,
            "peaks": {"mz": self.mz, "rt": self.rt, "intensity": self.intensity},
            "features": [
                row | {"peptide": peptides.get(row["feature_id"], "")}
                for row in self.features.round(5).to_dict("records")
            ],
        }


def sample_plots(maps: Sequence[Map], features: pa.Table, matches: pa.Table | None) -> list[Plot]:
    """The region of a run that has most sure features, at each voltage."""
    if len(features) == 0:
        return []
    region = _busiest_region(features)
    matches = MATCHES.empty() if matches is None else matches
    psms = matches.select(["feature_id", "peptide", "score"]).to_pandas()
    worst_first = psms.dropna(subset="feature_id").sort_values("score")
    peptides = dict(zip(worst_first["feature_id"], worst_first["peptide"], strict=True))
    pieces = (Piece.cut(peaks, features, region, SAMPLE_PEAKS, SAMPLE_FEATURES) for peaks in maps)
    return [piece.plot(peptides) for piece in pieces]


def _busiest_region(features: pa.Table) -> Region:
    statistics = FEATURES.metadata(features)
    mz, rt, probability = (features[n].to_numpy() for n in ("mz", "rt_apex", "probability"))
    minutes = max(SAMPLE_PEAK_WIDTHS * statistics.peak_width_min, 0.5)
    cells = pd.Series(probability**3).groupby([mz // SAMPLE_MZ, (rt - rt.min()) // minutes]).sum()
    column, row = cells.index[int(cells.argmax())]
    first = rt.min() + (row - 0.1) * minutes
    return Region(
        (column * SAMPLE_MZ - 0.5, (column + 1) * SAMPLE_MZ + 1.5),
        (max(first, statistics.rt_first), min(first + 1.2 * minutes, statistics.rt_last)),
    )


def _boxes(features: pa.Table) -> pd.DataFrame:
    frame: pd.DataFrame = features.select([*COLUMNS, "probability"]).to_pandas()
    if "inv_k0" in features.column_names:
        frame["inv_k0"] = features["inv_k0"].to_numpy()
    isotopes, last = features["isotope_mz"], frame["mz"].to_numpy(copy=True)
    owner = pc.list_parent_indices(isotopes).to_numpy()
    np.maximum.at(last, owner, pc.list_flatten(isotopes).to_numpy())
    return frame.assign(left=frame["mz"] - BOX_MARGIN, right=last + BOX_MARGIN)
