from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli.steps import work_file
from isoflow.export.tsv import write_tsv
from isoflow.identify.matching import match_psms
from isoflow.tables import FEATURES, PSMS, write_parquet


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("psms", type=Path)


def run(args: Namespace) -> None:
    psms = PSMS.read(args.psms)
    matches = match_psms(psms, FEATURES.read(work_file(args.key, "features")))
    output = work_file(args.key, "matches")
    write_parquet(matches, output)
    write_tsv(matches.to_pandas(), output.with_suffix(".tsv"))
