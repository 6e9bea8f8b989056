"""Feature detectors, all behind one interface.

A detector takes the tiles of an LC-MS map, and gives the feature table. `lattice` is the default.
"""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Protocol

from isoflow.core.errors import IsoflowError

if TYPE_CHECKING:
    import pyarrow as pa

    from isoflow.core.tables import TableFormat
    from isoflow.core.threads import Workers
    from isoflow.detectors.detections import DetectionMetadata
    from isoflow.spectra.maps.tiling import MapRange, Tile

DEFAULT_DETECTOR = "lattice"
WITHOUT_TORCH = ("lattice", "mstracer")
PUBLISHED = ("cnn", "deepiso", "mstracer", "pointiso", "unet")
PACKAGES = {"lattice": "lattice"} | {name: f"published.{name}" for name in PUBLISHED}


class Detector(Protocol):
    """Detection in two steps: the first takes each tile alone, and the second the whole run."""

    @property
    def halo(self) -> float:
        """How far in m/z beyond its own range a tile must reach."""

    @property
    def strip_peaks(self) -> int:
        """How many peaks it is best given at a time."""

    @property
    def detections(self) -> "TableFormat[DetectionMetadata]":
        """The format of the table that passes from one step to the other."""

    def detect(self, tile: "Tile") -> "pa.Table":
        """IsoDetecting: the detections in the tile's m/z range, without its halo."""

    def group(
        self, run: "MapRange", detections: Iterable["pa.Table"], workers: "Workers"
    ) -> "pa.Table":
        """IsoGrouping: the feature table, from the tiles' detections, which come in m/z order."""


def detector_names() -> list[str]:
    """The names that `load_detector` takes, in alphabetical order."""
    return sorted(PACKAGES)


def load_detector(name: str, weights: Path | None = None, device: str = "cpu") -> Detector:
    """The named detector on 'cpu' or 'cuda', with its shipped weights unless others are given."""
    detector: Detector = detector_module(name).load(weights, device)
    return detector


def detector_module(name: str, submodule: str = "") -> ModuleType:
    """A detector's package, or a module in it. docs/development.md says what they must offer."""
    if name not in (names := detector_names()):
        raise IsoflowError(f"There is no detector '{name}'. Choose from: {', '.join(names)}.")
    return import_module(f"{__name__}.{PACKAGES[name]}.{submodule}".rstrip("."))
