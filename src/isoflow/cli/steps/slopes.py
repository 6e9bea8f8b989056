from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.export.tsv import write_tsv
from isoflow.quantify.groups import PeptideGroups, read_groups
from isoflow.quantify.slopes import fit_slopes
from isoflow.samplesheet import Study
from isoflow.tables import AMOUNTS, write_parquet


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)
    parser.add_argument("amounts", type=Path)
    parser.add_argument("--groups", type=Path)


def run(args: Namespace) -> None:
    groups = read_groups(args.groups) if args.groups else PeptideGroups()
    slopes = fit_slopes(AMOUNTS.read(args.amounts), Study.load(args.study), groups)
    write_parquet(slopes, Path("slopes.parquet"))
    write_tsv(slopes.to_pandas(), Path("slopes.tsv"))
