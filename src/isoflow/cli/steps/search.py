import logging
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.identify.fasta import read_targets
from isoflow.identify.sage import SageSearch
from isoflow.tables import MSMS, write_parquet
from isoflow.threads import thread_count

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--run", type=Path, nargs=2, action="append", required=True, metavar=("MSMS", "PSMS")
    )
    parser.add_argument("--fasta", type=Path, required=True)
    options.add_fdr(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    threads = thread_count(args.threads)
    os.environ["RAYON_NUM_THREADS"] = str(threads)  # Sage's indexing would take every core
    engine = SageSearch(read_targets(args.fasta))
    for source, output in args.run:
        msms = MSMS.read(source)
        psms = engine.search(msms, args.fdr, threads)
        write_parquet(psms, output)
        log.info(f"{source}: {len(psms):,} PSMs from {len(msms):,} MS/MS spectra")
