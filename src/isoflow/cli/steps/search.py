import json
import logging
import math
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from isoflow.cli import options
from isoflow.cli.steps.import_psms import store_psms
from isoflow.core.files import MB
from isoflow.core.processes import in_processes, usable_processes
from isoflow.core.tables import FEATURES, MSMS
from isoflow.core.threads import thread_count
from isoflow.identify.engines import Engine, Resources, load_engine

log = logging.getLogger(__name__)

# Small runs are searched side by side, up to this much MS/MS. A large one is shared out by itself.
SIDE_BY_SIDE_BYTES = 100 * MB


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--run", nargs=2, action="append", required=True, metavar=("MSMS", "KEY"))
    parser.add_argument("--features", nargs="+", type=Path, help="each run's, to guide the search")
    add_engine(parser)


def run(args: Namespace) -> None:
    engine = chosen_engine(args, json.load(sys.stdin))
    runs = list(zip(args.run, args.features or [None] * len(args.run), strict=True))
    threads = engine.resources.threads
    largest = max(Path(source).stat().st_size for source, _ in args.run)
    processes = usable_processes(min(len(runs), threads, SIDE_BY_SIDE_BYTES // (largest + 1)))
    if processes > 1:
        engine.prepare()
        engine.resources = replace(engine.resources, threads=math.ceil(threads / processes))

    def search(number: int) -> None:
        (source, key), guide = runs[number]
        try:
            features, msms = FEATURES.read(guide) if guide else None, MSMS.read(Path(source))
            store_psms(engine.search(msms, options.confidence(args), Path(key), features), key)
        except Exception as error:
            if len(runs) == 1 or isinstance(error, MemoryError):
                raise
            log.warning("%s is passed over, for the pipeline to search alone: %s", source, error)

    list(in_processes(search, range(len(runs)), processes))


def add_engine(parser: ArgumentParser) -> None:
    parser.epilog = "The engine and its settings come as JSON on the standard input."
    options.add_database(parser)
    for name in ("--msfragger-jar", "--msfragger-license"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--memory-mb", type=options.positive_int)
    options.add_threads(parser)
    options.add_confidence(parser)


def chosen_engine(args: Namespace, parameters: dict[str, str]) -> Engine:
    files = (args.fasta, args.msfragger_jar, args.msfragger_license)
    resources = Resources(*files, thread_count(args.threads), args.memory_mb, args.contaminants)
    return load_engine(parameters, resources)
