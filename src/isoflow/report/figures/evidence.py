"""A protein's or peptide's evidence as a picture, drawn by matplotlib from a page's plots."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogFormatter

from isoflow.quantify.extraction.xics import KEPT_ISOTOPES, TOP_LEVEL
from isoflow.report.figures.region import save
from isoflow.report.page import COLOURS
from isoflow.report.payload import Plot
from isoflow.report.sections.evidence import TIME_STEPS

COLUMNS = 6
STATUS = ("extracted", "matched between runs", "identified", "no value")
MARKERS = ("D", "o", "o")
SERIES_COLOURS = {"": "#9aa3ad", "b": COLOURS[0], "y": COLOURS[4], "c": COLOURS[2], "z": COLOURS[7]}
PROFILE_INCHES, ROW_INCHES, SPECTRUM_INCHES = 3.2, 1.5, 2.4


def write_evidence(
    title: str, profile: pd.DataFrame, plots: Sequence[Plot], runs: Sequence[str], path: Path
) -> None:
    """Draw the peptides' abundances, and for each of `plots` its chromatograms and spectrum.

    `profile` is from `Lookup.profile`, and `runs` are the names of the study's runs.
    """
    rows = -(-len(runs) // COLUMNS)
    heights = [PROFILE_INCHES, *[rows * ROW_INCHES + 0.4, SPECTRUM_INCHES] * len(plots)]
    with rc_context({"text.parse_math": False, "font.size": 8}):
        figure = Figure(figsize=(11, sum(heights)), layout="constrained")
        top, *parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        _draw_profile(top.subplots(), title, profile)
        for plot, upper, lower in zip(plots, parts[::2], parts[1::2], strict=True):
            _draw_chromatograms(upper, plot, runs, rows)
            _draw_spectrum(lower.subplots(), plot)
        save(figure, path)


def _draw_profile(axes: Axes, title: str, profile: pd.DataFrame) -> None:
    samples = list(dict.fromkeys(profile["sample"]))
    for number, (peptide, values) in enumerate(profile.groupby("peptide", sort=False)):
        colour, x = COLOURS[number % len(COLOURS)], np.arange(len(samples))
        label = f" {peptide}" if number < len(COLOURS) else None
        axes.plot(x, values["abundance"], color=colour, lw=1, label=label)
        for evidence, marker in enumerate(MARKERS):
            y = values["abundance"].where(values["evidence"] == evidence)
            fill = colour if STATUS[evidence] == "identified" else "white"
            axes.plot(x, y, marker, color=colour, mfc=fill, ms=5)
    for status, marker in zip(STATUS, MARKERS, strict=False):
        fill = "black" if status == "identified" else "white"
        axes.plot([], [], marker, color="black", mfc=fill, ms=5, label=status)
    axes.set(yscale="log", ylabel="abundance", xlim=(-0.5, len(samples) - 0.5))
    axes.yaxis.set_major_formatter(LogFormatter())  # the default needs mathtext, which is off
    axes.yaxis.set_minor_formatter(LogFormatter())
    axes.set_xticks(range(len(samples)), samples, rotation=90 if len(samples) > 12 else 0)
    axes.set_title(title, loc="left", size=11)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_chromatograms(figure: SubFigure, plot: Plot, runs: Sequence[str], rows: int) -> None:
    panels, xics = figure.subplots(rows, COLUMNS, squeeze=False, sharey=True).ravel(), plot["xics"]
    isotopes = ", ".join(f"M+{xics['first_isotope'] + n}" for n in range(KEPT_ISOTOPES))
    heading = f"{plot['peptide']}, {plot['charge']}+, m/z {plot['mz']:.4f}"
    legend = f"{isotopes} in blue, orange and green against minutes; the shade was integrated"
    figure.suptitle(f"{heading}: {legend}", x=0.01, ha="left", size=10)
    for axes, run, status in zip(panels, plot["runs"], plot["status"], strict=False):
        axes.set_title(f"{runs[run]}: {STATUS[status]}", size=7)
        for n in np.flatnonzero(xics["run"] == run):
            points = slice(*xics["offsets"][n : n + 2])
            span = xics["first"][n], xics["last"][n]
            rt = np.interp(xics["time"][points], [0, TIME_STEPS], span)
            levels = xics["levels"].reshape(-1, KEPT_ISOTOPES)[points] / TOP_LEVEL
            axes.set_prop_cycle(color=COLOURS)
            axes.plot(rt, xics["height"][n] * levels**2, lw=1)
            if not np.isnan(xics["start"][n]):
                axes.axvspan(xics["start"][n], xics["end"][n], color="#e6f1f8", zorder=0)
        axes.locator_params(axis="x", nbins=3)
        axes.ticklabel_format(axis="x", useOffset=False)
    for axes in panels[len(runs) :]:
        axes.set_visible(False)


def _draw_spectrum(axes: Axes, plot: Plot) -> None:
    if not (spectrum := plot["spectrum"]):
        axes.set_axis_off()
        axes.set_title("None of its PSMs names a spectrum of its run.", loc="left")
        return
    colours = [SERIES_COLOURS[label[:1]] for label in spectrum["labels"]]
    axes.vlines(spectrum["mz"], 0, spectrum["percent"], colours, lw=1)
    columns = (list(spectrum[name]) for name in ("mz", "percent", "labels", "is_determining"))
    for mz, height, label, is_determining in zip(*columns, strict=True):
        colour, text = SERIES_COLOURS[label[:1]], f"{label} ★" if is_determining else label
        axes.text(mz, int(height) + 2, text, color=colour, ha="center", size=7, rotation=90)
    where = f"{spectrum['run']}, {spectrum['native_id']}, {spectrum['charge']}+"
    sites = spectrum["sites"] and f"\nSite probabilities: {spectrum['sites']}."
    key = " ★ marks the site-determining ions." * bool(spectrum["is_determining"].any())
    axes.set_title(f"Its best spectrum: {where}{sites}{key}", loc="left")
    axes.set(xlabel="m/z", ylabel="% of the tallest fragment", ylim=(0, spectrum["cut_off"]))
