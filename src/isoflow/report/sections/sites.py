"""The table of modification sites, with the spectra of the top hits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from isoflow.identify.fdr.levels import percent
from isoflow.identify.sites.tables import SITES
from isoflow.report.payload import Plot
from isoflow.report.results import Results
from isoflow.report.sections.evidence import Evidence
from isoflow.report.sections.volcano import SMALLEST_P, comparison_name

MAX_SITES, MAX_SPECTRA = 10_000, 300
MAX_TESTS = 40_000  # sites times comparisons
ARTEFACTS = ("Oxidation", "Deamidated")  # mostly of the sample's handling, so they are listed last


def site_counts(results: Results) -> list[dict[str, object]]:
    """For each modification, what passed the false localisation rate and what did not."""
    metadata = SITES.metadata(results.sites)
    sites = results.sites.select(["modification", "probability", "is_decoy", "passes"]).to_pandas()
    is_above = sites["probability"] >= sites["modification"].map(metadata.cutoffs).astype(float)
    sites = sites.assign(failed=~sites["is_decoy"] & ~is_above, decoys=sites["is_decoy"] & is_above)
    counts = sites.groupby("modification")[["passes", "failed", "decoys"]].sum()
    counts["cutoff"] = counts.index.map(metadata.cutoffs)
    return list(counts.reset_index().to_dict("records"))


def site_plots(results: Results, evidence: Evidence) -> Plot | None:
    """The sites that pass, those with the lowest p-values first. None if there are none."""
    sites = results.sites.filter(results.sites["passes"]).drop_columns("unmodified_peptides")
    if not len(sites):
        return None
    tests = results.tests[results.tests["kind"] == "site"]
    rows: pd.DataFrame = sites.to_pandas()
    rows["p"] = rows["site"].map(tests.groupby("name")["p"].min())
    rows["is_artefact"] = rows["modification"].isin(ARTEFACTS)
    order = {"is_contaminant": True, "is_artefact": True, "p": True, "n_psms": False}
    rows = rows.sort_values(list(order), ascending=list(order.values()))[:MAX_SITES]
    texts = ("site", "gene", "window", "best_peptide")
    return {name: rows[name].tolist() for name in texts} | {
        "probability": rows["probability"].to_numpy(),
        "q": rows["q"].to_numpy(),
        "tests": list(_tests(tests, rows["site"])),
        "spectra": evidence.spectra(rows["best_peptide"].unique()[:MAX_SPECTRA].tolist()),
        "total": len(sites),
    }


def site_sentences(results: Results) -> Iterator[str]:
    """For the methods."""
    if not len(results.sites):
        return
    yield (
        "Variable modifications were localised by the likelihood of all placements, and sites were "
        f"filtered to a false localisation rate of {percent(SITES.metadata(results.sites).flr)} "
        "for each modification, estimated with decoy residues (Ramsbottom et al., 2022)."
    )


def _tests(tests: pd.DataFrame, names: "pd.Series[str]") -> Iterator[Plot]:
    parts = list(tests.groupby(["condition", "control"], sort=False))
    for contrast, part in parts[: max(MAX_TESTS // len(names), 1)]:
        rows = part.set_index("name").reindex(names)
        yield {
            "label": comparison_name(*map(str, contrast)),
            "change": rows["log2_fold_change"].to_numpy(float),
            "is_lower_bound": rows["is_lower_bound"].eq(True).to_numpy("u1"),
            "log_q": -np.log10(rows["q"].to_numpy(float).clip(SMALLEST_P)),
            "adjusted_change": rows["adjusted_log2_fold_change"].to_numpy(float),
            "adjusted_log_q": -np.log10(rows["adjusted_q"].to_numpy(float).clip(SMALLEST_P)),
        }
