"""PointIso's two networks, once for 3D maps (`flat`) and once with ion mobility (`mobile`)."""

from typing import Any

from torch import nn

from isoflow.detectors.published.pointiso.isodetecting import IsoDetecting
from isoflow.detectors.published.pointiso.isogrouping import IsoGrouping
from isoflow.detectors.published.pointiso.windows import FLAT, WITH_MOBILITY, WindowShape

MZ_WAVES = [0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 24, 36, 60]
RT_WAVES = [0.35, 0.7]
MOBILITY_WAVES = [1.5, 4, 9]
_SHIPPED = {"local": [64, 48], "whole": [64, 48], "head": [192, 128, 64], "context": 64}
_PUBLISHED = {"waves": [], "whole": [16, 32], "head": [256, 128, 64]}
SIZES: dict[str, dict[str, Any]] = {
    "shipped": {
        "flat": _SHIPPED | {"waves": [MZ_WAVES, RT_WAVES], "context": 128},
        "mobile": _SHIPPED | {"waves": [MZ_WAVES, RT_WAVES, MOBILITY_WAVES]},
    },
    "published": {"flat": _PUBLISHED | {"local": [16, 32]}, "mobile": _PUBLISHED | {"local": [16]}},
}


class NetworkPair(nn.Module):
    def __init__(self, shape: WindowShape, layers: dict[str, Any]) -> None:
        super().__init__()
        self.shape = shape
        detecting = {name: widths for name, widths in layers.items() if name != "context"}
        self.isodetecting = IsoDetecting(3 + shape.has_mobility, **detecting)
        self.isogrouping = IsoGrouping(not shape.has_mobility, layers.get("context", 0))


class Networks(nn.Module):
    def __init__(self, flat: dict[str, Any], mobile: dict[str, Any]) -> None:
        super().__init__()
        self.flat, self.mobile = NetworkPair(FLAT, flat), NetworkPair(WITH_MOBILITY, mobile)
