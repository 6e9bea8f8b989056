"""Pieces of a map as a picture, drawn by matplotlib."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from isoflow.core.files import whole_file
from isoflow.report.page import COLOURS
from isoflow.report.sections.region import SURE, Piece

GREYS = LinearSegmentedColormap.from_list("greys", ["#dde1e6", "#10151c"])
# Without dates, the same picture is the same file.
UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def write_picture(pieces: Sequence[Piece], title: str, path: Path) -> None:
    """Draw a panel for each piece, on one scale of intensity. At least one must have peaks."""
    figure = Figure(figsize=(11, 1 + 3.8 * len(pieces)), layout="constrained")
    panels = figure.subplots(len(pieces), squeeze=False, sharex=True)[:, 0]
    intensity = np.concatenate([piece.intensity for piece in pieces])
    faintest, strong = np.quantile(intensity, [0, 0.99]).tolist()
    scale = LogNorm(faintest, max(strong, 10 * faintest))
    for axes, piece in zip(panels, pieces, strict=True):
        dots = _draw_peaks(axes, piece, scale)
        _draw_features(axes, piece)
        heading = ", ".join(filter(None, [title, piece.voltage]))
        axes.set_title(f"{heading}: {piece.caption}", loc="left", size=10, parse_math=False)
    panels[-1].set_xlabel("m/z")
    figure.colorbar(dots, ax=panels, label="intensity", pad=0.01, aspect=30 * len(pieces))
    charges = sorted({charge for piece in pieces for charge in piece.features["charge"]})
    keys = [Line2D([], [], color=_colour(charge), label=f"{charge}+") for charge in charges]
    keys.append(Line2D([], [], color="grey", ls=":", label=f"probability below {SURE}"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    save(figure, path)


def save(figure: Figure, path: Path) -> None:
    kind = path.suffix[1:].lower()
    with whole_file(path) as draft, rc_context({"svg.hashsalt": "isoflow"}):
        figure.savefig(draft, format=kind, dpi=150, metadata=UNDATED[kind])


def _draw_peaks(axes: Axes, piece: Piece, scale: LogNorm) -> PathCollection:
    axes.set(xlim=piece.region.mz, ylim=piece.region.rt, ylabel="retention time (min)")
    axes.ticklabel_format(useOffset=False)
    size = np.clip(30_000 / max(len(piece.mz), 1), 0.5, 8)
    dots = axes.scatter(piece.mz, piece.rt, size, piece.intensity, marker="s", norm=scale)
    dots.set(cmap=GREYS, linewidth=0, rasterized=True)
    return dots


def _draw_features(axes: Axes, piece: Piece) -> None:
    by_style = piece.features.groupby(["charge", piece.features["probability"] >= SURE])
    for (charge, is_sure), boxes in by_style:
        x = boxes[["left", "right", "right", "left"]].to_numpy()
        y = boxes[["rt_start", "rt_start", "rt_end", "rt_end"]].to_numpy()
        outlines = PolyCollection(list(np.dstack([x, y])), facecolors="none")
        outlines.set(edgecolor=_colour(int(str(charge))), linestyle="-" if is_sure else ":")
        outlines.set(linewidth=0.9 if len(piece.features) < 1000 else 0.3)
        axes.add_collection(outlines)


def _colour(charge: int) -> str:
    return COLOURS[(charge - 2) % len(COLOURS)]
