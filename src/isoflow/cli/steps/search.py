import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import identifying, options
from isoflow.core.threads import thread_count
from isoflow.identify.engines import Engine, Resources, load_engine
from isoflow.identify.search.batch import RunFiles, search_batch


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--run", nargs=2, action="append", required=True, metavar=("MSMS", "KEY"))
    parser.add_argument("--features", nargs="+", type=Path, help="each run's, to guide the search")
    add_engine(parser)


def run(args: Namespace) -> None:
    engine = chosen_engine(args, json.load(sys.stdin))
    guided = zip(args.run, args.features or [None] * len(args.run), strict=True)
    runs = [RunFiles(Path(msms), features, Path(key)) for (msms, key), features in guided]
    search_batch(engine, runs, identifying.confidence(args), identifying.store_psms)


def add_engine(parser: ArgumentParser) -> None:
    parser.epilog = "The engine and its settings come as JSON on the standard input."
    options.add_database(parser)
    for name in ("--msfragger-jar", "--msfragger-license"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--memory-mb", type=options.positive_int)
    options.add_threads(parser)
    identifying.add_confidence(parser)


def chosen_engine(args: Namespace, parameters: dict[str, str]) -> Engine:
    files = (args.fasta, args.msfragger_jar, args.msfragger_license)
    resources = Resources(*files, thread_count(args.threads), args.memory_mb, args.contaminants)
    return load_engine(parameters, resources)
