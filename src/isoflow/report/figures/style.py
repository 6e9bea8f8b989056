"""What all figures share: a journal's sizes, their layout, and reproducible files."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from isoflow.core.files import whole_file
from isoflow.report.figures.text import SMALL, TITLE, size_of, wrapped

# Lengths are in points, as the sizes of type are.
INCH = 72
MM = INCH / 25.4
COLUMN, PAGE = 85 * MM, 175 * MM  # the widths of one and of two columns
MARGIN = 3 * MM
DPI = 300
LIGHT_GREY, GREY, DARK_GREY = "#d5d9de", "#9aa3ad", "#4a525c"
KEY_WIDTH = 3.2 * SMALL  # of a legend's mark, with the space around it
SETTINGS: dict[str, Any] = {
    "font.size": 7,
    "figure.titlesize": TITLE,
    "figure.labelsize": 7,
    "axes.titlesize": TITLE,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 0.8,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.6,
    "legend.fontsize": SMALL,
    "legend.frameon": False,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    **{f"{axis}tick.labelsize": SMALL for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    "text.parse_math": False,  # a $ in a name is a $
    "text.hinting": "no_hinting",  # so that text is as wide in a PNG as in a PDF
    "pdf.fonttype": 42,  # TrueType, since journals refuse the default Type 3
    "svg.hashsalt": "isoflow",
}
# Without dates, the same figure is the same file.
UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def paper_style() -> Iterator[None]:
    """Figures are drawn and saved within this. It overrides the user's matplotlibrc."""
    with style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the figure shows a box
        yield


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """An empty figure, which has room for its `title` on top of the `height`."""
    figure = Figure(figsize=(width / INCH, height / INCH), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)  # or each measurement of text would make a renderer of its own
    if title:
        _make_room(figure, figure.suptitle(wrapped(title, width - 2 * MARGIN, TITLE, lines=3)))
    return figure


def key(label: str, colour: str, marker: str = "", **look: Any) -> Line2D:
    """An entry of a legend: a marker, or without one a line."""
    look = {"linestyle": "" if marker else "-"} | look
    return Line2D([], [], label=label, color=colour, marker=marker, **look)


def add_legend(figure: Figure, keys: Sequence[Line2D]) -> None:
    """Make the figure taller by a legend at its foot."""
    if keys:
        width = figure.get_figwidth() * INCH - MARGIN
        _make_room(figure, figure.legend(**legend_of(keys, width), loc="outside lower center"))


def legend_of(keys: Sequence[Line2D], width: float) -> dict[str, Any]:
    """The arguments of a legend that has as many columns as fit in `width`."""
    labels = [wrapped(str(entry.get_label()), width - KEY_WIDTH, SMALL, lines=2) for entry in keys]
    widths = np.array([size_of(label, SMALL)[0] + KEY_WIDTH for label in labels])
    fitting = (
        count
        for count in range(len(keys), 1, -1)
        if sum(column.max() for column in np.array_split(widths, count)) <= width
    )
    return {"handles": keys, "labels": labels, "ncols": next(fitting, 1)}


def settle(figure: Figure) -> None:
    """Lay the figure out once and for all, so that places on it can be measured."""
    if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
        engine.execute(figure)
        figure.set_layout_engine(None)


def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the suffix names."""
    settle(figure)
    kind = path.suffix[1:].lower()
    with whole_file(path) as draft:
        figure.savefig(draft, format=kind, dpi=DPI, metadata=UNDATED[kind])


def _make_room(figure: Figure, part: Artist) -> None:
    figure.set_figheight(figure.get_figheight() + part.get_window_extent().height / DPI)
