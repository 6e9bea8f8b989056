"""Peptide amounts, as in section 5.2 of the DeepIso and PointIso thesis."""

from collections.abc import Mapping

import pandas as pd
import pyarrow as pa

from isoflow.samplesheet import Study
from isoflow.tables import AMOUNTS, MATCHES


def peptide_amounts(study: Study, matches: Mapping[str, pa.Table]) -> pa.Table:
    """For each sample: each precursor's largest feature over the replicates, summed over charges.

    `matches` is by run name, and lacks the runs without identifications.
    """
    empty = MATCHES.schema.empty_table()
    found = pd.concat(
        _identified_features(matches.get(run.name, empty)).assign(sample=run.sample)
        for run in study.runs
    )
    precursors = found.groupby(["peptide", "sample", "charge"])["intensity"].max()
    amounts = precursors.groupby(["peptide", "sample"]).sum().rename("amount").reset_index()
    proteins = found.groupby("peptide")["proteins"].agg(_union)
    return AMOUNTS.build(amounts.assign(proteins=amounts["peptide"].map(proteins)))


def amounts_by_sample(amounts: pa.Table, study: Study) -> pd.DataFrame:
    """A row for each peptide and a column for each sample. Missing is NaN, never zero."""
    frame: pd.DataFrame = amounts.to_pandas()
    wide = frame.pivot(index="peptide", columns="sample", values="amount")
    return wide.reindex(columns=list(study.concentrations))


def matching_summary(study: Study, matches: Mapping[str, pa.Table]) -> pd.DataFrame:
    rows = []
    for run in study.runs:
        table = matches.get(run.name, MATCHES.schema.empty_table())
        ours, thesis = (
            len(table[name].drop_null()) for name in ("feature_id", "thesis_feature_id")
        )
        share = round(ours / len(table), 4) if len(table) else float("nan")
        rows.append((run.name, len(table), ours, share, thesis))
    return pd.DataFrame(rows, columns=["run", "psms", "matched", "share", "matched_thesis"])


def _identified_features(matches: pa.Table) -> pd.DataFrame:
    """A feature counts once, for the peptide of its best PSM."""
    frame: pd.DataFrame = matches.to_pandas()
    frame = frame.dropna(subset="feature_id")
    ranked = frame.sort_values(["q", "score", "peptide"], ascending=[True, False, True])
    return ranked.drop_duplicates("feature_id")


def _union(lists: "pd.Series[str]") -> str:
    return ";".join(sorted({name for names in lists for name in names.split(";") if name}))
