import json
import sys
from argparse import ArgumentParser, Namespace

from isoflow.cli import identifying
from isoflow.cli.checking import step_fingerprint, write_check
from isoflow.cli.steps.search import add_engine, chosen_engine
from isoflow.identify.engines import Engine


def configure(parser: ArgumentParser) -> None:
    add_engine(parser)
    parser.add_argument("--engine", help="the engine to check, as versions.json names it")


def run(args: Namespace) -> None:
    engine = chosen_engine(args, json.load(sys.stdin))
    version, code = checked_engine(engine, args)
    write_check("search", {args.engine: version}, fingerprints={"search": code})


def checked_engine(engine: Engine, args: Namespace) -> tuple[str, str]:
    """The engine's version, and the fingerprint of a search with it."""
    engine.check_rule(identifying.confidence(args))
    version = engine.check()
    return version, step_fingerprint("search", engine.__module__, more=version.encode())
