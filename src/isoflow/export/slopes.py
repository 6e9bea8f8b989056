"""The tables of a study's slopes."""

from pathlib import Path

import pandas as pd

from isoflow.core.tables import write_parquet
from isoflow.design.study import Study
from isoflow.quantify.abundances.table import Abundances
from isoflow.stats.peptide_groups import PeptideGroups, read_groups
from isoflow.stats.slopes import fit_slopes, group_summary
from isoflow.tabular.tsv import write_tsv

SLOPE_FILES = {"peptide": "slopes", "protein": "protein_slopes"}


def write_slopes(study: Study, groups_file: Path | None, folder: Path) -> None:
    """Fit the abundances that `write_quantities` left in `folder`, and write beside them."""
    groups = read_groups(groups_file) if groups_file else PeptideGroups()
    summaries = {}
    for kind, name in SLOPE_FILES.items():
        slopes = fit_slopes(Abundances.read(folder, kind), study, groups)
        write_parquet(slopes, folder / f"{name}.parquet")
        write_tsv(slopes.to_pandas().rename(columns={"name": kind}), folder / f"{name}.tsv")
        summaries[kind] = group_summary(slopes.to_pandas())
    by_kind = pd.concat(summaries, names=["kind"]).reset_index("kind")
    write_tsv(by_kind, folder / "slope_groups.tsv")
