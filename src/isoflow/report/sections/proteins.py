"""The table of proteins, and what the page shows of the one that is chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from isoflow.core.arrays import IntArray, offsets_of
from isoflow.design.study import Study
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.matrices import counts, means
from isoflow.report.labels import distinct_labels
from isoflow.report.payload import Plot
from isoflow.report.sections.abundances import abundance_matrix, held_rows
from isoflow.report.sections.evidence import Evidence, are_needed
from isoflow.report.sections.volcano import SMALLEST_P, comparison_name
from isoflow.stats.p_values import MAX_Q

MAX_PROTEINS = 20_000
MAX_TESTS = 140_000  # proteins times comparisons
MAX_DESCRIPTION = 120
# What is embedded for the top hits.
PEPTIDES_EACH, MAX_PEPTIDES, MAX_XICS, MAX_POINTS, MAX_RUNS = 4, 500, 12_000, 500_000, 96


@dataclass(frozen=True)
class Proteins:
    study: Study
    abundances: dict[str, Abundances]  # by kind
    groups: pd.DataFrame  # rows of PROTEIN_GROUPS, the top hits first

    def top_peptides(self, per_group: int, limit: int) -> list[str]:
        """Of each group in turn, the unique peptides with the most and the highest values.

        One that gives its group a value where those have none goes before them, after the best.
        """
        values, names = self.abundances["peptide"].by_sample, self.abundances["peptide"].names
        order = np.lexsort((-means(values), -counts(values)))
        rank = {names[row]: place for place, row in enumerate(order)}

        def best(peptides: Sequence[str]) -> list[str]:
            rows = order[sorted(rank[peptide] for peptide in peptides)]
            rows = rows[np.argsort(~are_needed(values[rows]), kind="stable")]
            return [names[row] for row in rows[:per_group]]

        return list(chain.from_iterable(map(best, self.groups["unique_peptides"][:limit])))[:limit]

    def rows(self, peptides: Sequence[str]) -> dict[str, IntArray]:
        """By kind, the abundance rows for a page: at least these peptides and their proteins."""
        names = set(peptides)
        owners = [not names.isdisjoint(members) for members in self.groups["peptides"]]
        wanted = {"peptide": names, "protein": set(self.groups["protein"][owners])}
        return {
            kind: held_rows(table, np.array([name in wanted[kind] for name in table.names], bool))
            for kind, table in self.abundances.items()
        }

    def plots(self, rows: Mapping[str, IntArray], tests: pd.DataFrame) -> Plot:
        matrices = {k: abundance_matrix(a, rows[k], self.study) for k, a in self.abundances.items()}
        groups = self.groups[:MAX_PROTEINS]
        row_of = {name: row for row, name in enumerate(matrices["peptide"]["names"])}
        held = [[name for name in members if name in row_of] for members in groups["peptides"]]
        pairs = zip(held, map(set, groups["unique_peptides"]), strict=True)
        is_unique = [name in unique for names, unique in pairs for name in names]
        table = {
            "names": groups["protein"].tolist(),
            "genes": groups["gene"].fillna("").tolist(),
            "descriptions": groups["description"].fillna("").str[:MAX_DESCRIPTION].tolist(),
            "n_peptides": np.array([len(members) for members in groups["peptides"]], "u4"),
            "q": groups["q"].to_numpy(float),
            "is_contaminant": groups["is_contaminant"].to_numpy("u1"),
            "offsets": offsets_of([len(names) for names in held]).astype("u4"),
            "peptides": np.array([row_of[name] for names in held for name in names], "u4"),
            "is_unique": np.array(is_unique, "u1"),
            "tests": _tests(tests, groups["protein"]),
            "max_q": MAX_Q,
            "total": len(self.groups),
        }
        return _names(self.study) | {"abundances": matrices, "proteins": table}


def top_hits_first(groups: pd.DataFrame, proteins: Abundances, tests: pd.DataFrame) -> pd.DataFrame:
    """The groups sorted by their lowest p-value, then by abundance. Contaminants come last."""
    p = tests[tests["kind"] == "protein"].groupby("name")["p"].min().reindex(groups["protein"])
    level = pd.Series(means(proteins.by_sample), proteins.names).reindex(groups["protein"])
    order = np.lexsort((-level.to_numpy(float), p.to_numpy(float), groups["is_contaminant"]))
    return groups.iloc[order].reset_index(drop=True)


def embedded_peptides(proteins: Proteins) -> list[str]:
    runs = min(len(proteins.study.runs), MAX_RUNS)
    return proteins.top_peptides(PEPTIDES_EACH, min(MAX_PEPTIDES, MAX_XICS // runs))


def embedded_evidence(evidence: Evidence, peptides: Sequence[str]) -> list[Plot]:
    plots, points = [], 0
    for plot in evidence.plots(peptides, MAX_RUNS):
        points += sum(len(precursor["xics"]["time"]) for precursor in (plot, *plot["others"]))
        if points > MAX_POINTS:
            break
        plots.append(plot)
    return plots


def _names(study: Study) -> Plot:
    """The samples and the runs, each with a label that is short enough for an axis."""
    samples, runs = list(study.samples), [run.name for run in study.runs]
    return {
        "samples": samples,
        "sample_labels": distinct_labels(samples),
        "conditions": [run.condition for run in study.samples.values()],
        "run_names": runs,
        "run_labels": distinct_labels(runs),
        "run_samples": [samples.index(run.sample) for run in study.runs],
    }


def _tests(tests: pd.DataFrame, names: "pd.Series[str]") -> list[Plot]:
    parts = tests[tests["kind"] == "protein"].groupby(["condition", "control"], sort=False)
    plots = []
    for contrast, part in list(parts)[: max(MAX_TESTS // max(len(names), 1), 1)]:
        rows = part.set_index("name").reindex(names)
        plot = {
            "comparison": comparison_name(*map(str, contrast)),
            "change": rows["log2_fold_change"].to_numpy(float),
            "log_p": -np.log10(rows["p"].to_numpy(float).clip(SMALLEST_P)),
            "log_q": -np.log10(rows["q"].to_numpy(float).clip(SMALLEST_P)),
            "is_lower_bound": rows["is_lower_bound"].eq(True).to_numpy("u1"),
            **{n: rows[n].fillna(0).to_numpy("u2") for n in ("n_condition", "n_control")},
            "notes": {n: text for n, text in enumerate(_notes(rows)) if text},
        }
        plots.append(plot)
    return plots


def _notes(tests: pd.DataFrame) -> list[str]:
    texts = tests.reindex(columns=["reason", "only_in"]).astype(object).fillna("").to_numpy()
    return [reason or (only_in and f"only in {only_in}") for reason, only_in in texts]
