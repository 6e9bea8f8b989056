"""Figures that have a row for each run or sample, so that names of any length read level."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from isoflow.core.arrays import FloatArray
from isoflow.report.figures.style import COLUMN, MM, PAGE, new_figure
from isoflow.report.figures.text import SMALL, size_of

MAX_NAMED = 60  # more rows are numbered, to stay on a page
ROW, AXIS = 3.2 * MM, 14 * MM
LEAST_HEIGHT, NUMBERED_HEIGHT = 25 * MM, 120 * MM
LEAST_PANEL = 45 * MM  # wide
THICKNESS = 0.7  # of a row


def row_figure(names: Sequence[str], noun: str, panels: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure of panels side by side, with the first of the `names` on top, at 1."""
    is_named = len(names) <= MAX_NAMED
    names_width = size_of("\n".join(names), SMALL)[0] if is_named else AXIS
    width = COLUMN if names_width + panels * LEAST_PANEL <= COLUMN else PAGE
    height = max(ROW * len(names), LEAST_HEIGHT) if is_named else NUMBERED_HEIGHT
    figure = new_figure(width, height + AXIS)
    first, *others = figure.subplots(1, panels, squeeze=False)[0]
    for axes in (first, *others):
        axes.set(ylim=(len(names) + 0.6, 0.4), yticks=[])
        axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    if is_named:
        first.set_yticks(rows_of(names), names)
    else:
        first.yaxis.set_major_locator(MaxNLocator(integer=True))
        first.set_ylabel(f"{noun}, in the order of the samplesheet")
    return figure, [first, *others]


def rows_of(values: Sequence[object] | FloatArray) -> FloatArray:
    return np.arange(len(values)) + 1.0


def draw_bars(axes: Axes, left: FloatArray, right: FloatArray, colours: Sequence[str]) -> None:
    """A bar in each row. As one collection, hundreds take no longer than a few."""
    thickness = THICKNESS if len(left) <= MAX_NAMED else 1
    y = rows_of(left)[:, None] + np.array([-1, -1, 1, 1]) * thickness / 2
    corners = np.dstack([np.column_stack([left, right, right, left]), y])
    axes.add_collection(PolyCollection(list(corners), facecolors=colours, linewidths=0))
    axes.autoscale_view(scaley=False)


def draw_boxes(axes: Axes, quantiles: Sequence[FloatArray], colours: Sequence[str]) -> None:
    """A box in each row, from the quantiles at `agreement.BOX`. A row of NaN stays empty."""
    low, lower, median, upper, high = quantiles
    rows, width = rows_of(median), 0.6 if len(median) <= MAX_NAMED else 0.2
    axes.hlines(rows, low, high, colours, linewidth=width, zorder=0.9)
    draw_bars(axes, lower, upper, colours)
    axes.vlines(median, rows - THICKNESS / 2, rows + THICKNESS / 2, "black", linewidth=0.8)
