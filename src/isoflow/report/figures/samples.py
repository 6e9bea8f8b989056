"""Figures of how the samples group: their principal components, and their clustering."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from isoflow.core.arrays import FloatArray
from isoflow.design.study import Run
from isoflow.report.figures.groups import Groups
from isoflow.report.figures.placement import Label, place_labels
from isoflow.report.figures.rows import MAX_NAMED, ROW
from isoflow.report.figures.style import COLUMN, DARK_GREY, MM, PAGE, add_legend, new_figure, settle
from isoflow.report.figures.text import SMALL, elided, short_names, size_of
from isoflow.report.sections.samples import Grouping

MAX_LABELLED = 16  # among more runs, only the outliers are named
LONGEST_LABEL = 24  # characters
MARKER = 5  # points
LEAST_MATRIX, LARGEST_MATRIX = 40 * MM, 115 * MM
SCALE = 2.5 * MM  # the height of the colour bar
TREE_SHARE, STRIP_SHARE = 0.25, 0.05  # of the matrix's width


def principal_components(grouping: Grouping, groups: Groups) -> Figure:
    plots = grouping.plots()
    scores, is_outlier = np.column_stack(plots["scores"]), np.array(plots["is_outlier"])
    figure = new_figure(COLUMN, 70 * MM, f"PCA of {plots['rows']:,} {grouping.label}")
    axes = figure.subplots()
    _draw_runs(axes, grouping.runs, scores, groups, MARKER if len(scores) <= MAX_NAMED else 3)
    first, second = (f"PC{n} ({share:.1%})" for n, share in enumerate(plots["shares"], 1))
    axes.set(xlabel=first, ylabel=second, xmargin=0.15, ymargin=0.15)
    add_legend(figure, groups.keys(grouping.runs))
    settle(figure)
    names = short_names([run.name for run in grouping.runs])
    named = np.argsort(~is_outlier, kind="stable")
    named = named if len(names) <= MAX_LABELLED else named[: is_outlier.sum()]
    labels = [Label(scores[n, 0], scores[n, 1], elided(names[n], LONGEST_LABEL)) for n in named]
    place_labels(axes, labels, scores, MARKER / 2)
    return figure


def clustering(grouping: Grouping, groups: Groups) -> Figure:
    """The report's tree, beside the runs' correlations in its order."""
    plots = grouping.plots()
    leaves, branches = plots["leaves"], plots["branches"]
    runs, is_named = [grouping.runs[n] for n in leaves], len(leaves) <= MAX_NAMED
    names = short_names([run.name for run in runs]) if is_named else []
    side = max(ROW * len(runs), LEAST_MATRIX) if is_named else LARGEST_MATRIX
    needed = (1 + TREE_SHARE + STRIP_SHARE) * side + size_of("\n".join(names), SMALL)[0]
    figure = new_figure(COLUMN if needed < COLUMN - 5 * MM else PAGE, side + 18 * MM)
    grid = figure.add_gridspec(
        2, 3, width_ratios=[TREE_SHARE, STRIP_SHARE, 1], height_ratios=[side, SCALE]
    )
    tree, strip, matrix, scale = (figure.add_subplot(grid[cell]) for cell in (0, 1, 2, 5))

    lines = list(np.dstack([branches["y"], branches["x"]]))
    tree.add_collection(LineCollection(lines, colors=DARK_GREY, linewidths=0.6, clip_on=False))
    tree.set_xlim(branches["y"].max() or 1, 0)
    places = np.column_stack([np.zeros(len(runs)), np.arange(len(runs))]).astype(float)
    _draw_runs(strip, runs, places, groups, float(np.clip(side / len(runs), 2, MARKER)))
    for axes in (tree, strip):
        axes.set_ylim(len(runs) - 0.5, -0.5)
        axes.set_axis_off()

    correlations = pd.DataFrame(grouping.logs[:, leaves]).corr(min_periods=3).to_numpy()
    is_own = np.eye(len(runs), dtype=bool)
    others = np.where(is_own, np.nan, correlations)
    lowest = np.nanmin(others, initial=0.99)
    cells = matrix.imshow(
        others, "viridis", aspect="auto", interpolation="none", vmin=lowest, vmax=1
    )
    matrix.set_xticks([])
    matrix.set_yticks(range(len(names)), names)
    matrix.tick_params(left=False, labelleft=False, labelright=True, pad=0)
    matrix.spines[:].set_visible(False)
    label = f"Pearson's r of {plots['rows']:,} {grouping.label}"
    figure.colorbar(cells, scale, orientation="horizontal", label=label)
    scale.locator_params(axis="x", nbins=4)
    add_legend(figure, groups.keys(runs))
    return figure


def _draw_runs(axes: Axes, runs: list[Run], xy: FloatArray, groups: Groups, size: float) -> None:
    looks = np.array([(groups.marker(run), groups.colour(run)) for run in runs])
    for marker, colour in np.unique(looks, axis=0).tolist():
        x, y = xy[(looks == (marker, colour)).all(axis=1)].T
        axes.scatter(x, y, size**2, colour, marker=marker, linewidths=0, clip_on=False)
