import json
import sys
from argparse import ArgumentParser, Namespace

from isoflow.cli import options
from isoflow.cli.steps.search import add_engine, chosen_engine
from isoflow.core.provenance import write_check
from isoflow.identify.engines import Engine


def configure(parser: ArgumentParser) -> None:
    add_engine(parser)
    parser.add_argument("--engine", help="the engine to check, as versions.json names it")


def run(args: Namespace) -> None:
    engine = chosen_engine(args, json.load(sys.stdin))
    write_check("search", {args.engine: checked_version(engine, args)})


def checked_version(engine: Engine, args: Namespace) -> str:
    engine.check_rule(options.confidence(args))
    return engine.check()
