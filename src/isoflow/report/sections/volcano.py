"""Volcano plots, one for each comparison and kind of abundance."""

import numpy as np
import pandas as pd

from isoflow.report.payload import Plot, evenly
from isoflow.report.results import Results
from isoflow.stats.p_values import MAX_Q

LABELS = {
    "protein": "proteins",
    "peptide": "peptides",
    "site": "sites",
    "unidentified": "unidentified features",
}
MAX_POINTS = 4000  # in one plot
MAX_ALL_POINTS = 48_000
SMALLEST_P = 1e-300


def volcano_plots(results: Results) -> list[Plot]:
    parts = dict(list(results.tests.groupby(["condition", "control", "kind"], sort=False)))
    limit = min(MAX_POINTS, MAX_ALL_POINTS // max(len(parts), 1))
    features = results.consensus.features.set_index("ion_id")
    return [
        {"comparison": comparison_name(condition, control), "label": label}
        | _volcano(parts[condition, control, kind], limit, features)
        for condition, control in results.contrasts
        for kind, label in LABELS.items()
        if (condition, control, kind) in parts
        and parts[condition, control, kind]["p"].notna().any()
    ]


def comparison_name(condition: str, control: str) -> str:
    return f"{condition} against {control}"


def _volcano(tests: pd.DataFrame, limit: int, features: pd.DataFrame) -> Plot:
    """A plot of `limit` points: half have the smallest p-values, and half sample the others."""
    drawn = tests.dropna(subset="p").sort_values("p", kind="stable")
    best = min(len(drawn), limit // 2)
    shown = drawn.iloc[np.append(np.arange(best), best + evenly(len(drawn) - best, limit - best))]
    names = shown["name"].tolist()
    if tests["kind"].iloc[0] == "unidentified":
        names = [
            f"feature {row.Index}: m/z {row.mz:.4f}, {row.charge}+, {row.rt_apex:.1f} min"
            for row in features.loc[list(map(int, names))].itertuples()
        ]
    changing = drawn.loc[drawn["q"] <= MAX_Q, "log2_fold_change"]
    return {
        "names": names,
        "change": shown["log2_fold_change"].to_numpy(),
        "log_p": -np.log10(shown["p"].to_numpy().clip(SMALLEST_P)),
        "log_q": -np.log10(shown["q"].to_numpy().clip(SMALLEST_P)),
        "is_changed": (shown["q"] <= MAX_Q).to_numpy("u1"),
        "is_lower_bound": shown["is_lower_bound"].to_numpy("u1"),
        "max_q": MAX_Q,
        "total": len(drawn),
        "higher": (changing > 0).sum(),
        "lower": (changing < 0).sum(),
        "untested": len(tests) - len(drawn),
    }
