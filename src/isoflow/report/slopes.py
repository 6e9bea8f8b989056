"""The distributions of slopes, and the points behind each slope."""

import numpy as np
import pandas as pd

from isoflow.core.arrays import FloatArray
from isoflow.design.study import Study
from isoflow.quantify.abundances import Abundances
from isoflow.quantify.matrices import counts, maxima
from isoflow.quantify.replicates import by_sample, strongest
from isoflow.report.payload import Plot

EDGES = np.linspace(-2.025, 2.025, 82)
MAX_GROUPS = 8  # as many as there are colours
MAX_ROWS = {"peptide": 60_000, "protein": 12_000}
MAX_SAMPLES = 60  # with more, there is room for fewer rows
MAX_FINE_POINTS = 500_000
MAX_PROTEIN_TEXT = 60
LEFT_OUT = 4  # added to a point's evidence
FIGURES = (
    "slope_log",
    "slope_index",
    "intercept",
    "standard_error",
    "r_squared",
    "blank",
    "lod",
    "loq",
)


def slope_plots(abundances: Abundances, slopes: pd.DataFrame, study: Study) -> Plot | None:
    fitted = slopes.dropna(subset="slope_index")
    if fitted.empty:
        return None
    sizes = fitted.groupby("group").size().sort_values(ascending=False, kind="stable")
    groups = sorted(sizes.index[:MAX_GROUPS])
    limit = MAX_ROWS[abundances.kind] * MAX_SAMPLES // max(MAX_SAMPLES, len(study.concentrations))
    rows = np.sort(np.argsort(-counts(abundances.by_sample), kind="stable")[:limit])
    kept = slopes.iloc[rows]
    evidence = by_sample(abundances.evidence[rows], study, strongest)
    is_left_out = _left_out(kept["left_out"], list(study.concentrations))
    return {
        "label": f"{abundances.kind}s",
        "total": len(slopes),
        "groups": groups,
        "all_groups": len(sizes),
        "centres": (EDGES[1:] + EDGES[:-1]) / 2,
        "histograms": {
            slope: [_histogram(fitted.loc[fitted["group"] == group, slope]) for group in groups]
            for slope in ("slope_log", "slope_index")
        },
        "names": kept["name"].tolist(),
        "group": _coded(kept["group"].tolist()),
        "proteins": _coded([_shortened(abundances.proteins[row]) for row in rows]),
        "flags": (evidence + LEFT_OUT * is_left_out).astype("u1"),
        **_quantised(np.log(abundances.by_sample[rows])),
        **{name: kept[name].to_numpy(float) for name in FIGURES},
    }


def _histogram(slopes: "pd.Series[float]") -> FloatArray:
    return np.histogram(slopes.dropna().clip(-2, 2), EDGES)[0]


def _coded(texts: list[str]) -> Plot:
    codes, distinct = pd.factorize(np.array(texts, object))
    return {"codes": codes.astype("u4"), "texts": distinct.tolist()}


def _shortened(text: str) -> str:
    return text if len(text) <= MAX_PROTEIN_TEXT else f"{text[:MAX_PROTEIN_TEXT]}…"


def _quantised(logs: FloatArray) -> Plot:
    """Each value as `low + (level - 1) * step` of its row, with level 0 where it is missing."""
    dtype = np.dtype("u2" if logs.size <= MAX_FINE_POINTS else "u1")
    low = -maxima(-logs)
    step = np.fmax((maxima(logs) - low) / (np.iinfo(dtype).max - 1), 1e-6)
    levels = np.nan_to_num(np.rint((logs - low[:, None]) / step[:, None]) + 1).astype(dtype)
    return {"low": low, "step": step, "levels": levels, "rounding": float(np.expm1(step.max() / 2))}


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
