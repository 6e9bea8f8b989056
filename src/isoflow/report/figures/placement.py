"""Labelling points so that no label covers another.

Each label in turn takes the cheapest free place around its point. A place costs its distance, and
more for each mark that it covers. Nothing is random or timed, so a figure is the same each time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.report.figures.style import DPI, INCH
from isoflow.report.figures.text import SMALL, size_of

# Lengths are in points, and a box is its lower left corner and its upper right one.
DISTANCES = np.array([2, 6, 11, 17, 24, 32, 41, 52])
AROUND = (0, 180, 90, 270, 30, 150, 330, 210, 60, 120, 300, 240)  # degrees, the best first
ABOVE = (90, 70, 110, 50, 130, 30, 150, 15, 165)
COVERING_COST = 40
MAX_COVERED = 3  # marks; a label on more could not be read
PADDING = 0.6
HALO = 5  # around the other labelled points, within which a label could be taken for theirs
LEADER_STEPS = 20
PIXELS_TO_POINTS = Affine2D().scale(INCH / DPI)


class Label(NamedTuple):
    x: float
    y: float
    text: str
    colour: str = "black"


def place_labels(
    axes: Axes,
    labels: Sequence[Label],
    marks: FloatArray,
    radius: float,
    angles: Sequence[int] = AROUND,
) -> None:
    """Write the labels, the most important first, on the axes of a settled figure.

    `marks` has the x and y of each mark to keep clear of, and `radius` is their size.
    A label that finds no free place is left out.
    """
    to_points = axes.transData + PIXELS_TO_POINTS
    to_data = to_points.inverted()
    frame = PIXELS_TO_POINTS.transform(axes.bbox.get_points())
    spots = np.unique(to_points.transform(marks).round(), axis=0)
    distance, angle = (grid.ravel() for grid in np.meshgrid(DISTANCES, np.radians(angles)))
    direction = np.column_stack([np.cos(angle), np.sin(angle)])
    points = to_points.transform(np.reshape([label[:2] for label in labels], (-1, 2)))
    written = drawn = np.empty((0, 2, 2))
    for number, (label, point) in enumerate(zip(labels, points, strict=True)):
        half = np.array(size_of(label.text, SMALL)) / 2
        ends = point + direction * (radius + distance[:, None])
        centres = ends + half * direction / abs(direction).max(axis=1, keepdims=True)
        boxes = _around(centres, half + PADDING)
        steps = np.linspace(point + direction * radius, ends, LEADER_STEPS, axis=1)
        trails = _around(steps, 0)  # each leader, as a row of boxes without size
        is_free = ((boxes[:, 0] >= frame[0]) & (boxes[:, 1] <= frame[1])).all(axis=1)
        is_free &= ~_overlap(boxes, np.concatenate([written, drawn])).any(axis=1)
        is_free &= ~_overlap(trails, written).any(axis=(1, 2))
        covered = _overlap(boxes, _around(spots, radius)).sum(axis=1)
        is_free &= covered <= MAX_COVERED
        if not is_free.any():
            continue
        others = np.delete(points, number, axis=0)
        cost = distance + COVERING_COST * np.sqrt(covered)
        cost += COVERING_COST / 2 * _overlap(boxes, _around(others, HALO)).any(axis=1)
        best = np.where(is_free, cost, np.inf).argmin()
        x, y = to_data.transform(centres[best])
        axes.text(x, y, label.text, color=label.colour, size=SMALL, ha="center", va="center")
        written = np.concatenate([written, boxes[best, None]])
        if distance[best] > DISTANCES[0]:
            drawn = np.concatenate([drawn, trails[best]])
            leader = Line2D(*to_data.transform(steps[best, [0, -1]]).T, color=label.colour)
            axes.add_artist(leader).set(linewidth=0.4, linestyle=":")  # unlike a spectrum's peak


def _around(centres: FloatArray, reach: FloatArray | float) -> FloatArray:
    return np.stack([centres - reach, centres + reach], axis=-2)


def _overlap(boxes: FloatArray, others: FloatArray) -> BoolArray:
    """For each box, whether it overlaps each of the others."""
    low, high = boxes[..., None, 0, :], boxes[..., None, 1, :]
    return np.asarray(((low < others[:, 1]) & (high > others[:, 0])).all(axis=-1))
