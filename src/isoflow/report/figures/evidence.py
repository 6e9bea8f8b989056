"""A protein's or peptide's evidence as a picture, drawn from a page's plots."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from isoflow.core.arrays import FloatArray
from isoflow.quantify.extraction.xics import KEPT_ISOTOPES, TOP_LEVEL
from isoflow.report.figures.placement import ABOVE, Label, place_labels
from isoflow.report.figures.style import (
    GREY,
    MARGIN,
    MM,
    PAGE,
    key,
    legend_of,
    new_figure,
    paper_style,
    save,
    settle,
)
from isoflow.report.figures.text import SMALL, TITLE, intensity_unit, short_names, size_of, wrapped
from isoflow.report.page import COLOURS
from isoflow.report.payload import Plot, evenly
from isoflow.report.sections.evidence import TIME_STEPS

COLUMNS = 6
STATUS = ("extracted", "matched between runs", "identified", "no value")
MARKERS = ({"marker": "D", "mfc": "white"}, {"marker": "o", "mfc": "white"}, {"marker": "o"})
SERIES_COLOURS = {"": GREY, "b": COLOURS[0], "y": COLOURS[4], "c": COLOURS[2], "z": COLOURS[7]}
SHADE = "#e6f1f8"
MAX_SAMPLE_NAMES = 50
WIDTH = PAGE - 2 * MARGIN
PLOT_WIDTH = WIDTH - 15 * MM  # beside the axis
PROFILE, XIC_ROW, XIC_TEXTS, SPECTRUM = 52 * MM, 26 * MM, 17 * MM, 48 * MM  # heights


@paper_style()
def write_evidence(
    title: str, profile: pd.DataFrame, plots: Sequence[Plot], runs: Sequence[str], path: Path
) -> None:
    """Draw the peptides' abundances, and for each of `plots` its chromatograms and spectrum.

    `profile` is from `Lookup.profile`, and `runs` are the names of the study's runs.
    """
    samples = short_names(list(dict.fromkeys(profile["sample"])))
    longest = size_of("\n".join(samples), SMALL)[0]
    is_level = longest + SMALL < PLOT_WIDTH / len(samples)
    heights = [PROFILE + (0 if is_level else longest)]
    for plot in plots:
        heights += [XIC_TEXTS + XIC_ROW * _rows(precursor) for precursor in _precursors(plot)]
        heights += [SPECTRUM] * bool(plot["spectrum"])
    figure = new_figure(PAGE, sum(heights), title)
    parts = iter(figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0])
    _draw_profile(next(parts), profile, samples, is_level)
    spectra, labels = [], short_names(runs)
    for plot in plots:
        for precursor in _precursors(plot):
            _draw_chromatograms(next(parts), precursor, labels)
        if spectrum := plot["spectrum"]:
            spectra.append((next(parts).subplots(), spectrum))
            _draw_spectrum(*spectra[-1])
    settle(figure)
    for axes, spectrum in spectra:
        _label_ions(axes, spectrum)
    save(figure, path)


def _draw_profile(part: SubFigure, profile: pd.DataFrame, names: list[str], is_level: bool) -> None:
    """The best peptides have a colour each, and the others are grey."""
    axes, x, keys = part.subplots(), np.arange(len(names)), []
    peptides = profile.groupby("peptide", sort=False)
    size = 3.5 if len(names) <= MAX_SAMPLE_NAMES else 2
    for number, (peptide, values) in enumerate(peptides):
        colour = COLOURS[number] if number < len(COLOURS) else GREY
        logs, layer = np.log2(values["abundance"]), 2 + (colour != GREY)
        axes.plot(x, logs, color=colour, zorder=layer)
        for evidence, marker in enumerate(MARKERS):
            y = logs.where(values["evidence"] == evidence)
            axes.plot(x, y, color=colour, zorder=layer, ls="", ms=size)[0].set(**marker)
        if colour != GREY and len(peptides) > 1:
            keys.append(key(str(peptide), colour))
    if (others := len(peptides) - len(COLOURS)) > 0:
        keys.append(key(f"{others} more", GREY))
    keys += [
        key(status, "black", **marker) for status, marker in zip(STATUS, MARKERS, strict=False)
    ]
    low, high = axes.get_ylim()
    spare = max(1 - (high - low), 0) / 2  # at least twofold, or noise would look like a change
    axes.set(ylabel="log₂ abundance", ylim=(low - spare, high + spare), xlim=(-0.5, len(x) - 0.5))
    named = evenly(len(names), MAX_SAMPLE_NAMES)
    axes.set_xticks(named, [names[n] for n in named], rotation=0 if is_level else 90)
    part.legend(**legend_of(keys, WIDTH), loc="outside lower center")


def _precursors(plot: Plot) -> list[Plot]:
    """The peptide's best charge, and any that gave it a value where that one has none."""
    return [plot, *plot["others"]]


def _rows(plot: Plot) -> int:
    return -(-len(plot["runs"]) // COLUMNS)


def _draw_chromatograms(part: SubFigure, plot: Plot, runs: Sequence[str]) -> None:
    """A panel for each run, on one scale of intensity."""
    xics, columns = plot["xics"], min(len(plot["runs"]), COLUMNS)
    heading = f"{plot['peptide']}, {plot['charge']}+, m/z {plot['mz']:.4f}"
    part.suptitle(wrapped(heading, WIDTH, TITLE, lines=2))
    highest = xics["height"].max(initial=0) or 1
    (unit, power), grid = intensity_unit(highest), part.add_gridspec(_rows(plot), columns)
    for place, (run, status) in enumerate(zip(plot["runs"], plot["status"], strict=True)):
        axes = part.add_subplot(grid[place], ylim=(0, 1.05 * highest / unit), xmargin=0)
        name = wrapped(runs[run], PLOT_WIDTH / columns - MARGIN, SMALL, lines=3)
        axes.set_title(f"{name}\n{STATUS[status]}", size=SMALL, loc="center", pad=3)
        axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
        axes.tick_params(labelleft=place % columns == 0)
        traces = np.flatnonzero(xics["run"] == run).tolist()
        for trace in traces:
            _draw_trace(axes, xics, trace, unit)
        axes.set_xticks(_two_ticks(*axes.get_xlim()) if len(traces) else [])
    part.supylabel(f"intensity ({power})")
    keys = [key(f"M+{xics['first_isotope'] + n}", COLOURS[n]) for n in range(KEPT_ISOTOPES)]
    keys.append(key("integrated", SHADE, "s", markersize=7))
    legend = legend_of(keys, WIDTH) | {"title": "retention time (min)", "borderaxespad": 0}
    part.legend(**legend, loc="outside lower center")


def _two_ticks(first: float, last: float) -> FloatArray:
    """Round times that are far from each other, and from those of the next panel."""
    ticks = np.array(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(first, last))
    return np.asarray(ticks[abs(ticks - (first + last) / 2) <= 0.4 * (last - first)][[0, -1]])


def _draw_trace(axes: Axes, xics: Plot, trace: int, unit: float) -> None:
    points = slice(*xics["offsets"][trace : trace + 2])
    span = xics["first"][trace], xics["last"][trace]
    rt = np.interp(xics["time"][points], [0, TIME_STEPS], span)
    levels = xics["levels"].reshape(-1, KEPT_ISOTOPES)[points] / TOP_LEVEL
    axes.set_prop_cycle(color=COLOURS)
    axes.plot(rt, xics["height"][trace] / unit * levels**2)
    if not np.isnan(xics["start"][trace]):
        axes.axvspan(xics["start"][trace], xics["end"][trace], color=SHADE, zorder=0)


def _draw_spectrum(axes: Axes, spectrum: Plot) -> None:
    mz, percent, labels = spectrum["mz"], spectrum["percent"], np.array(spectrum["labels"])
    order = np.argsort(labels != "", kind="stable")  # the fragments on top
    colours = [SERIES_COLOURS[label[:1]] for label in labels[order]]
    axes.vlines(mz[order], 0, percent[order], colours, linewidth=0.6)
    scan = spectrum["native_id"].removeprefix("controllerType=0 controllerNumber=1 ")
    lines = [f"Best spectrum: {spectrum['run']}, {scan}, {spectrum['charge']}+"]
    if spectrum["sites"]:
        stars = " ★ marks the site-determining ions." * bool(spectrum["is_determining"].any())
        lines.append(f"Site probabilities: {spectrum['sites']}.{stars}")
    title = "\n".join(wrapped(line, PLOT_WIDTH, SMALL, lines=2) for line in lines)
    axes.set_title(title, size=SMALL)
    axes.set(xlabel="m/z", ylabel="% of the tallest fragment", ylim=(0, spectrum["cut_off"]))
    axes.set_yticks(range(0, 101, 25))


def _label_ions(axes: Axes, spectrum: Plot) -> None:
    """The site-determining ions choose their places first, and then the tallest."""
    mz, percent, stars = spectrum["mz"], spectrum["percent"].astype(int), spectrum["is_determining"]
    labels = [
        Label(mz[n], percent[n], ion + "★" * int(stars[n]), SERIES_COLOURS[ion[0]])
        for n in np.lexsort((percent, stars))[::-1]
        if (ion := spectrum["labels"][n])
    ]
    stems = [(x, y) for x, top in zip(mz, percent, strict=True) for y in range(top, 0, -5)]
    place_labels(axes, labels, np.reshape(stems, (-1, 2)), 0.3, ABOVE)
