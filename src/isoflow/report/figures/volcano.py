"""A volcano plot for each contrast, with its top hits named."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from isoflow.peptides.proteins.accessions import split
from isoflow.peptides.proteins.aliases import short_name
from isoflow.report.figures.placement import Label, place_labels
from isoflow.report.figures.style import COLUMN, GREY, MM, add_legend, key, new_figure, settle
from isoflow.report.figures.text import elided
from isoflow.report.page import COLOURS
from isoflow.report.results import Results
from isoflow.report.sections.sites import ARTEFACTS
from isoflow.report.sections.volcano import LABELS, SMALLEST_P, comparison_name
from isoflow.stats.p_values import MAX_Q

HITS_EACH_WAY = 8
LONGEST_LABEL = 22  # characters
MAX_VECTOR_DOTS = 20_000  # more would make a PDF slow to open, and are embedded as pixels
DOT, TRIANGLE = 2.6, 3.8  # points


def volcanoes(results: Results) -> Iterator[tuple[str, Figure]]:
    """Each plot with a name for it."""
    tested = results.tests.dropna(subset=["p", "log2_fold_change"])
    sites = results.sites.select(["site", "protein", "gene", "residue", "position", "modification"])
    sites = sites.to_pandas()
    labels = {"protein": _protein_labels(results.groups), "site": _site_labels(sites)}
    deliberate = sites["site"][~sites["modification"].isin(ARTEFACTS)]
    for contrast, tests in tested.groupby(["condition", "control"], sort=False):
        condition, control = map(str, contrast)
        by_kind = dict(list(tests.groupby("kind")))
        kinds = [kind for kind in ("protein", "peptide", "unidentified") if kind in by_kind][:1]
        if "site" in by_kind and by_kind["site"]["name"].isin(deliberate).any():
            kinds.append("site")
        for kind in kinds:
            title = f"{LABELS[kind].capitalize()}: {comparison_name(condition, control)}"
            name = f"volcano_{LABELS[kind].split()[-1]}_{condition}_vs_{control}"
            yield name, volcano(by_kind[kind], title, labels.get(kind, {}))


def volcano(tests: pd.DataFrame, title: str, labels: Mapping[str, str]) -> Figure:
    """Draw rows of TESTS that have a p-value. A hit without a label goes by its name."""
    points = tests.assign(x=tests["log2_fold_change"], y=-np.log10(tests["p"].clip(SMALLEST_P)))
    points = points.sort_values("p", kind="stable")
    is_changed = points["q"] <= MAX_Q
    lower, higher = points[is_changed & (points["x"] < 0)], points[is_changed & (points["x"] >= 0)]
    figure = new_figure(COLUMN, 72 * MM, title)
    axes = figure.subplots()
    unchanged = _draw_points(axes, points[~is_changed], "not significant", GREY)
    keys = [
        _draw_points(axes, lower, "lower", COLOURS[0]),
        _draw_points(axes, higher, "higher", COLOURS[4]),
        unchanged,
    ]
    if is_changed.any():
        threshold, label = points["y"][is_changed].min(), f"q ≤ {MAX_Q}"
        keys.append(axes.axhline(threshold, label=label, color=GREY, ls="--", lw=0.5, zorder=0))
    if points["is_lower_bound"].any():
        keys.append(key("change is at least this", "black", ">", fillstyle="none"))
    reach, top = 1.2 * max(points["x"].abs().max(), 1), 1.15 * max(points["y"].max(), 2)
    axes.set(xlabel="log₂ fold change", xlim=(-reach, reach))
    axes.set(ylabel="−log₁₀ p", ylim=(-0.02 * top, top))
    add_legend(figure, keys)
    settle(figure)
    hits = pd.concat([lower[:HITS_EACH_WAY], higher[:HITS_EACH_WAY]]).sort_values(
        "p", kind="stable"
    )
    texts = (elided(labels.get(name, name), LONGEST_LABEL) for name in hits["name"])
    named = list(map(Label, hits["x"], hits["y"], texts))
    place_labels(axes, named, points[["x", "y"]].to_numpy(), TRIANGLE / 2)
    return figure


def _draw_points(axes: Axes, points: pd.DataFrame, label: str, colour: str) -> Line2D:
    """A lower bound is a triangle that points the way in which the change may go on."""
    markers = np.where(points["is_lower_bound"], np.where(points["x"] < 0, "<", ">"), "o")
    for marker in np.unique(markers).tolist():
        part = points[markers == marker]
        look = {"ms": DOT, "mew": 0} if marker == "o" else {"ms": TRIANGLE, "fillstyle": "none"}
        (dots,) = axes.plot(part["x"], part["y"], marker, color=colour, alpha=0.85)
        dots.set(rasterized=len(part) > MAX_VECTOR_DOTS, **look)
    return key(f"{label} ({len(points):,})", colour, "o", markeredgewidth=0)


def _protein_labels(groups: pd.DataFrame) -> dict[str, str]:
    pairs = zip(groups["protein"], groups["gene"].fillna(""), strict=True)
    return {protein: _gene_or_name(protein, gene) for protein, gene in pairs}


def _site_labels(sites: pd.DataFrame) -> dict[str, str]:
    """Such as TP53 S15. A site without a position keeps its name."""
    return {
        site["site"]: f"{_gene_or_name(site['protein'], site['gene'])} "
        f"{site['residue']}{site['position']:.0f}"
        for site in sites.dropna(subset="position").fillna({"gene": ""}).to_dict("records")
    }


def _gene_or_name(proteins: str, genes: str) -> str:
    return split(genes)[0] if genes else short_name(split(proteins)[0])
