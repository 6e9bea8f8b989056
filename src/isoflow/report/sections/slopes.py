"""The distributions of slopes, and the points behind each slope."""

from collections import defaultdict

import numpy as np
import pandas as pd

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.design.study import Study
from isoflow.quantify.abundances.table import Abundances
from isoflow.report.payload import Plot

EDGES = np.linspace(-2.025, 2.025, 82)
MAX_GROUPS = 8  # as many as there are colours
MAX_PROTEIN_TEXT = 60
FIT_COLUMNS = ("slope_log", "slope_index", "intercept", "standard_error", "r_squared")
LIMIT_COLUMNS = ("linear_from", "linear_to", "blank", "lod", "loq")


def slope_plots(
    abundances: Abundances,
    rows: IntArray,
    slopes: pd.DataFrame,
    study: Study,
    proteins: pd.DataFrame,
) -> Plot | None:
    """Histograms of all slopes, and the fits of the `rows` whose abundances the page holds.

    `proteins` are rows of PROTEIN_GROUPS.
    """
    fitted = slopes.dropna(subset="slope_index")
    if fitted.empty:
        return None
    sizes = fitted.groupby("group").size().sort_values(ascending=False, kind="stable")
    groups = sorted(sizes.index[:MAX_GROUPS])
    kept, genes = slopes.iloc[rows], _genes(proteins, abundances.kind)
    return {
        "kind": abundances.kind,
        "groups": groups,
        "all_groups": len(sizes),
        "centres": (EDGES[1:] + EDGES[:-1]) / 2,
        "histograms": {
            slope: [_histogram(fitted.loc[fitted["group"] == group, slope]) for group in groups]
            for slope in ("slope_log", "slope_index")
        },
        "group": _coded(kept["group"].tolist()),
        "proteins": _coded([_shortened(abundances.proteins[row]) for row in rows]),
        "genes": _coded([";".join(genes.get(abundances.names[row], ())) for row in rows]),
        "is_left_out": _left_out(kept["left_out"], list(study.concentrations)).astype("u1"),
        **{name: kept[name].to_numpy(float) for name in FIT_COLUMNS + LIMIT_COLUMNS},
    }


def _genes(proteins: pd.DataFrame, kind: str) -> dict[str, list[str]]:
    """The genes of each protein group, or those of the groups that each peptide is in."""
    members = proteins["peptides"] if kind == "peptide" else [[p] for p in proteins["protein"]]
    genes = defaultdict(list)
    for names, gene in zip(members, proteins["gene"].fillna(""), strict=True):
        for name in names if gene else ():
            genes[name].append(gene)
    return genes


def _histogram(slopes: "pd.Series[float]") -> FloatArray:
    return np.histogram(slopes.dropna().clip(-2, 2), EDGES)[0]


def _coded(texts: list[str]) -> Plot:
    codes, distinct = pd.factorize(np.array(texts, object))
    return {"codes": codes.astype("u4"), "texts": distinct.tolist()}


def _shortened(text: str) -> str:
    return text if len(text) <= MAX_PROTEIN_TEXT else f"{text[:MAX_PROTEIN_TEXT]}…"


def _left_out(listed: "pd.Series[str]", samples: list[str]) -> np.ndarray:
    is_left_out = np.zeros((len(listed), len(samples)), bool)
    for row, text in enumerate(listed):
        if text:
            is_left_out[row, _positions(f"{text};", samples, 0) or []] = True
    return is_left_out


def _positions(text: str, samples: list[str], start: int) -> list[int] | None:
    """The samples that `text` lists in their order. A name may itself hold a semicolon."""
    if not text:
        return []
    for position in range(start, len(samples)):
        rest = text.removeprefix(f"{samples[position]};")
        if rest != text and (later := _positions(rest, samples, position + 1)) is not None:
            return [position, *later]
    return None
