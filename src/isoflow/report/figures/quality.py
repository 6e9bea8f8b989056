"""The figures of quality control. Each is None for a study to which it does not apply."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.quantify.replicates import coefficients_of_variation
from isoflow.report.figures.groups import Groups
from isoflow.report.figures.rows import draw_bars, draw_boxes, row_figure
from isoflow.report.figures.style import GREY, LIGHT_GREY, MM, PAGE, add_legend, key, new_figure
from isoflow.report.figures.text import LONGEST_NAME, elided, intensity_unit, short_names
from isoflow.report.page import COLOURS
from isoflow.report.payload import Plot
from isoflow.report.results import Results
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.agreement import BOX, completeness, variation
from isoflow.report.sections.samples import distributions

# By their names in `completeness`.
SOURCES = {
    "identified": ("identified", COLOURS[0]),
    "unidentified": ("detected", COLOURS[0]),
    "transferred": ("matched between runs", COLOURS[5]),
    "extracted": ("extracted", COLOURS[1]),
    "missing": ("missing", LIGHT_GREY),
}


def identifications(results: Results, runs: Sequence[RunSummary]) -> Figure | None:
    """What each run identified itself, without what was matched from other runs."""
    if not any(run.psms for run in runs):
        return None
    consensus, unique = results.consensus, results.groups["unique_peptides"].explode().dropna()
    peptides = consensus.features["peptide"]
    owners = peptides.map(pd.Series(unique.index, unique.to_numpy()))
    counts = {
        "PSMs": np.array([run.psms or 0 for run in runs]),
        "peptides": _distinct(peptides, consensus.is_identified),
        "protein groups": _distinct(owners, consensus.is_identified),
    }
    figure, panels = row_figure(_run_names(results), "run", len(counts))
    colours, keys = Groups.of(results.study).fills(results.study.runs)
    for axes, (label, values) in zip(panels, counts.items(), strict=True):
        draw_bars(axes, np.zeros(len(values)), values, colours)
        axes.set(xlabel=label, xlim=(0, 1.05 * values.max(initial=1)))
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
        axes.xaxis.set_major_formatter("{x:,.0f}")
    add_legend(figure, keys)
    return figure


def abundances(results: Results) -> Figure | None:
    if not (plot := distributions(results)):
        return None
    boxes, factors = plot["boxes"], plot["factors"]
    sides = {"before normalisation": boxes + factors, "after normalisation": boxes}
    if not factors.any():
        sides = {"not normalised": boxes}
    figure, panels = row_figure(_run_names(results), "run", len(sides))
    colours, keys = Groups.of(results.study).fills(results.study.runs)
    panels[-1].sharex(panels[0])
    for axes, (title, quantiles) in zip(panels, sides.items(), strict=True):
        draw_boxes(axes, quantiles, colours)
        axes.set(title=title, xlabel=f"log₂ abundance of {plot['label']}")
    add_legend(figure, keys)
    return figure


def missing_values(results: Results) -> Figure | None:
    """Where each run's values come from: of the identified precursors, or else of the features."""
    if not (plots := completeness(results)):
        return None
    counts = plots[0]["counts"]
    total = int(sum(values[0] for values in counts.values()))
    figure, (axes,) = row_figure(_run_names(results), "run")
    left, keys = np.zeros(len(results.runs)), []
    for source in (source for source, values in counts.items() if values.any()):
        (label, colour), right = SOURCES[source], left + 100 * counts[source] / total
        draw_bars(axes, left, right, [colour])
        keys.append(key(label, colour, "s"))
        left = right
    noun = "identified precursors" if "identified" in counts else "features"
    axes.set(xlabel=f"% of {total:,} {noun}", xlim=(0, 100))
    add_legend(figure, keys)
    return figure


def replicate_cvs(results: Results) -> Figure | None:
    """Among the replicates of each sample."""
    if not (plots := variation(results)):
        return None
    plots = [plot for plot in plots if plot["label"] in ("peptides", "proteins")] or plots
    samples = short_names(list(results.study.samples))
    boxes = {p["label"]: pd.DataFrame(np.transpose(p["boxes"]), p["samples"]) for p in plots}
    return _cv_figure(boxes, samples, "sample with replicates", "replicates")


def condition_cvs(results: Results) -> Figure | None:
    """Among the samples of each condition."""
    of_samples = np.array([run.condition * run.is_tested for run in results.study.samples.values()])
    conditions = [str(name) for name in dict.fromkeys(of_samples) if name]
    boxes = {}
    for kind, table in results.abundances.items():
        values = (table.by_sample[:, of_samples == name] for name in conditions)
        cvs = pd.DataFrame(dict(enumerate(map(coefficients_of_variation, values))))
        if cvs.notna().any(axis=None):
            boxes[f"{kind}s"] = cvs.quantile(list(BOX)).T.dropna()
    names = [elided(name, LONGEST_NAME) for name in conditions]
    return _cv_figure(boxes, names, "condition", "samples") if boxes else None


def mass_errors(results: Results, runs: Sequence[RunSummary]) -> Figure | None:
    errors = [pd.Series(run.plots["error"]["ppm"]) for run in runs]
    if not any(map(len, errors)):
        return None
    figure, (axes,) = row_figure(_run_names(results), "run")
    colours, keys = Groups.of(results.study).fills(results.study.runs)
    axes.axvline(0, color=GREY, linewidth=0.5, linestyle="--", zorder=0)
    draw_boxes(axes, list(np.transpose([ppm.quantile(list(BOX)) for ppm in errors])), colours)
    axes.set_xlabel("precursor mass error (ppm)")
    add_legend(figure, keys)
    return figure


def ion_chromatograms(results: Results, currents: Sequence[Plot]) -> Figure | None:
    """A colour for each run, or for each group if the runs are more than the colours."""
    if not (currents := [current for current in currents if len(current["rt"])]):
        return None
    names = [current["run"] for current in currents]
    if is_few := len(currents) <= len(COLOURS):
        colours, keys = list(COLOURS), list(map(key, short_names(names), COLOURS))
    else:
        by_name = {run.name: run for run in results.study.runs}
        colours, keys = Groups.of(results.study).fills([by_name[name] for name in names])
    figure = new_figure(PAGE, 55 * MM)
    axes, width = figure.subplots(), 0.6 if is_few else 0.3
    unit, power = intensity_unit(max(current["intensity"].max() for current in currents))
    for current, colour in zip(currents, colours, strict=False):
        axes.plot(current["rt"], current["intensity"] / unit, color=colour, linewidth=width)
    axes.set(xlabel="retention time (min)", ylabel=f"total ion current ({power})")
    axes.set(xmargin=0, ylim=(0, None))
    add_legend(figure, keys)
    return figure


def _cv_figure(boxes: dict[str, pd.DataFrame], names: list[str], noun: str, among: str) -> Figure:
    """A panel for each kind of abundance, whose quantiles are indexed by places in `names`."""
    shown = sorted(set().union(*(quantiles.index for quantiles in boxes.values())))
    figure, panels = row_figure([names[n] for n in shown], noun, len(boxes))
    panels[-1].sharex(panels[0])
    for axes, (kind, quantiles) in zip(panels, boxes.items(), strict=True):
        draw_boxes(axes, list(100 * quantiles.reindex(shown).to_numpy().T), [COLOURS[5]])
        axes.set(title=kind, xlabel=f"CV among {among} (%)")
    panels[0].set_xlim(left=0)
    return figure


def _distinct(names: "pd.Series[str]", is_found: BoolArray) -> FloatArray:
    """For each run, the number of different names in the rows that it found."""
    return np.asarray(pd.DataFrame(is_found).groupby(names.to_numpy()).any().sum())


def _run_names(results: Results) -> list[str]:
    return short_names([run.name for run in results.study.runs])
