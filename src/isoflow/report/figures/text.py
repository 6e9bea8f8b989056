"""Making text fit a figure. Lengths are in points."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from isoflow.report.labels import distinct_labels

SMALL, TITLE = 6, 8
LINE_SPACING = 1.2
LONGEST_NAME = 60  # characters
SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def size_of(text: str, size: float) -> tuple[float, float]:
    """The width and height of a text in type of this size."""
    font, lines = FontProperties(size=size), text.split("\n")
    widths = (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return max(widths), len(lines) * size * LINE_SPACING


def wrapped(text: str, width: float, size: float, lines: int) -> str:
    """The text in lines that fit the width. If there would be too many, its middle is left out."""
    columns = len(text)
    while columns > 1 and (excess := size_of(_filled(text, columns, lines), size)[0] / width) > 1:
        columns = int(columns / excess)
    return _filled(text, max(columns, 1), lines)


def elided(text: str, length: int) -> str:
    """At most `length` characters, from both ends, since names mostly differ at one of them."""
    start = (length - 1) // 2
    return text if len(text) <= length else f"{text[:start]}…{text[start + 1 - length :]}"


def short_names(names: Sequence[str]) -> list[str]:
    """What tells these runs or samples apart."""
    return [elided(" ".join(label.split()), LONGEST_NAME) for label in distinct_labels(names)]


def intensity_unit(highest: float) -> tuple[float, str]:
    """The power of ten in which to draw intensities up to `highest`, and its words, as ×10⁷."""
    power = int(np.log10(highest)) if highest >= 1 else 0
    return 10.0**power, f"×10{str(power).translate(SUPERSCRIPTS)}"


def _filled(text: str, columns: int, lines: int) -> str:
    length = columns * lines
    while len(filled := textwrap.wrap(elided(text, length), columns)) > lines and length > 3:
        length -= 1
    return "\n".join(filled)
