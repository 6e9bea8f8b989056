from argparse import ArgumentParser, Namespace

from isoflow.cli import options
from isoflow.cli.steps.search import add_engine, chosen_engine
from isoflow.core.provenance import write_check
from isoflow.identify.engines import Engine


def configure(parser: ArgumentParser) -> None:
    add_engine(parser)
    parser.add_argument("--engine", help="the engine to check, as versions.json names it")


def run(args: Namespace) -> None:
    write_check("search", {args.engine: checked_version(chosen_engine(args), args)})


def checked_version(engine: Engine, args: Namespace) -> str:
    engine.check_rule(options.confidence(args))
    return engine.check()
