from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.core.files import work_file
from isoflow.core.tables import write_parquet
from isoflow.export.provenance.peak_lists import write_peak_list


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")


def run(args: Namespace) -> None:
    listed = write_peak_list(work_file(args.key, "msms"), Path(f"{args.key}.mgf"))
    write_parquet(listed, work_file(args.key, "listed"))
