from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

from isoflow.core.tables import ABUNDANCES, write_parquet
from isoflow.design.study import Study
from isoflow.quantify.abundances.table import Abundances
from isoflow.stats.peptide_groups import PeptideGroups, read_groups
from isoflow.stats.slopes import fit_slopes, group_summary
from isoflow.tabular.tsv import write_tsv

OUTPUTS = {"peptide": "slopes", "protein": "protein_slopes"}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)
    parser.add_argument("--groups", type=Path)


def run(args: Namespace) -> None:
    write_slopes(Study.load(args.study), args.groups)


def write_slopes(study: Study, groups_file: Path | None) -> None:
    groups = read_groups(groups_file) if groups_file else PeptideGroups()
    summaries = {}
    for kind, name in OUTPUTS.items():
        slopes = fit_slopes(
            Abundances.from_table(ABUNDANCES.read(Path(f"{kind}s.parquet"))), study, groups
        )
        write_parquet(slopes, Path(f"{name}.parquet"))
        write_tsv(slopes.to_pandas().rename(columns={"name": kind}), Path(f"{name}.tsv"))
        summaries[kind] = group_summary(slopes.to_pandas())
    by_kind = pd.concat(summaries, names=["kind"]).reset_index("kind")
    write_tsv(by_kind, Path("slope_groups.tsv"))
