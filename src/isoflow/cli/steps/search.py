import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import identifying, options
from isoflow.core.errors import IsoflowError
from isoflow.core.files import work_file
from isoflow.core.tables import write_parquet
from isoflow.core.threads import thread_count
from isoflow.identify.engines import Engine, Resources, load_engine
from isoflow.identify.search.batch import RunFiles, search_batch
from isoflow.identify.search.parts import Part, search_part


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--run", nargs=2, action="append", required=True, metavar=("MSMS", "KEY"))
    parser.add_argument("--features", nargs="+", type=Path, help="each run's, to guide the search")
    in_parts = parser.add_mutually_exclusive_group()
    summary = "only find the candidates of one part of a run's precursors"
    in_parts.add_argument("--part", nargs=2, type=int, metavar=("NUMBER", "OF"), help=summary)
    summary = "score these, which --part gave for each part of the run"
    in_parts.add_argument("--candidates", nargs="+", type=Path, default=(), help=summary)
    add_engine(parser)


def run(args: Namespace) -> None:
    engine, confidence = chosen_engine(args, json.load(sys.stdin)), identifying.confidence(args)
    guided = zip(args.run, args.features or [None] * len(args.run), strict=True)
    runs = [
        RunFiles(Path(msms), guide, Path(key), args.candidates) for (msms, key), guide in guided
    ]
    if (args.part or args.candidates) and len(runs) > 1:
        raise IsoflowError("--part and --candidates are for one run. Give --run once.")
    if args.part:
        (msms, features), stem, part = runs[0].tables(), runs[0].stem, Part(*args.part)
        candidates = search_part(engine, msms, confidence, stem, features, part)
        write_parquet(candidates, work_file(stem.name, f"{part.number}.candidates", stem.parent))
    else:
        search_batch(engine, runs, confidence, identifying.store_psms)


def add_engine(parser: ArgumentParser) -> None:
    parser.epilog = "The engine and its settings come as JSON on the standard input."
    options.add_database(parser)
    for name in ("--msfragger-jar", "--msfragger-license"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--engine-args", default="", help="further options, as --name value")
    parser.add_argument("--memory-mb", type=options.positive_int)
    options.add_threads(parser)
    identifying.add_confidence(parser)


def chosen_engine(args: Namespace, parameters: dict[str, str]) -> Engine:
    files = (args.fasta, args.msfragger_jar, args.msfragger_license)
    resources = Resources(*files, thread_count(args.threads), args.memory_mb, args.contaminants)
    return load_engine(parameters | {"engine_args": args.engine_args}, resources)
