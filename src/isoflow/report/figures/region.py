"""Pieces of a map as a picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from isoflow.report.figures.style import (
    GREY,
    MM,
    PAGE,
    add_legend,
    key,
    new_figure,
    paper_style,
    save,
)
from isoflow.report.page import COLOURS
from isoflow.report.sections.region import SURE, Piece

GREYS = LinearSegmentedColormap.from_list("greys", ["#dde1e6", "#10151c"])
PANEL, AXIS = 68 * MM, 10 * MM


@paper_style()
def write_picture(pieces: Sequence[Piece], title: str, path: Path) -> None:
    """Draw a panel for each piece, on one scale of intensity. At least one must have peaks."""
    figure = new_figure(PAGE, AXIS + PANEL * len(pieces), title)
    panels = figure.subplots(len(pieces), squeeze=False, sharex=True)[:, 0]
    intensity = np.concatenate([piece.intensity for piece in pieces])
    faintest, strong = np.quantile(np.log10(intensity), [0, 0.99]).tolist()
    scale = Normalize(faintest, max(strong, faintest + 1))
    for axes, piece in zip(panels, pieces, strict=True):
        dots = _draw_peaks(axes, piece, scale)
        _draw_features(axes, piece)
        axes.set_title(": ".join(filter(None, [piece.voltage, piece.caption])), size="medium")
    panels[-1].set_xlabel("m/z")
    figure.colorbar(dots, ax=panels, label="log₁₀ intensity", pad=0.01, aspect=30 * len(pieces))
    charges = sorted({charge for piece in pieces for charge in piece.features["charge"]})
    keys = [key(f"{charge}+", _colour(charge)) for charge in charges]
    add_legend(figure, [*keys, key(f"probability below {SURE}", GREY, linestyle=":")])
    save(figure, path)


def _draw_peaks(axes: Axes, piece: Piece, scale: Normalize) -> PathCollection:
    axes.set(xlim=piece.region.mz, ylim=piece.region.rt, ylabel="retention time (min)")
    axes.spines[:].set_visible(True)
    size, logs = np.clip(12_000 / max(len(piece.mz), 1), 0.2, 3), np.log10(piece.intensity)
    dots = axes.scatter(piece.mz, piece.rt, size, logs, marker="s", norm=scale)
    dots.set(cmap=GREYS, linewidth=0, rasterized=True)
    return dots


def _draw_features(axes: Axes, piece: Piece) -> None:
    by_style = piece.features.groupby(["charge", piece.features["probability"] >= SURE])
    for (charge, is_sure), boxes in by_style:
        x = boxes[["left", "right", "right", "left"]].to_numpy()
        y = boxes[["rt_start", "rt_start", "rt_end", "rt_end"]].to_numpy()
        outlines = PolyCollection(list(np.dstack([x, y])), facecolors="none")
        outlines.set(edgecolor=_colour(int(str(charge))), linestyle="-" if is_sure else ":")
        outlines.set(linewidth=0.6 if len(piece.features) < 1000 else 0.2)
        axes.add_collection(outlines)


def _colour(charge: int) -> str:
    return COLOURS[(charge - 2) % len(COLOURS)]
