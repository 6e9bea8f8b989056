import logging
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from isoflow.cli import options
from isoflow.core.errors import FileError
from isoflow.simulate.design import DEMO
from isoflow.simulate.series_files import simulate_series

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    default = options.DEFAULT
    options.add_output(parser, "a new or empty folder")
    parser.add_argument(
        "--concentrations",
        type=_concentration,
        nargs="+",
        default=DEMO.concentrations,
        metavar="C",
        help=f"one for each sample; the first half are controls, the rest treated ({default})",
    )
    for flag, count in {"--replicates": DEMO.replicates, "--proteins": DEMO.proteins}.items():
        parser.add_argument(flag, type=options.positive_int, default=count, help=default)
    parser.add_argument("--seed", type=options.seed, default=DEMO.seed, help=default)


def run(args: Namespace) -> None:
    if args.output.is_dir() and any(args.output.iterdir()):
        raise FileError(args.output, "it is not empty", "Name a new folder")
    design = replace(
        DEMO,
        concentrations=tuple(args.concentrations),
        replicates=args.replicates,
        proteins=args.proteins,
        unknown_proteins=args.proteins * DEMO.unknown_proteins // DEMO.proteins,
        seed=args.seed,
    )
    log.info(f"Simulated a dilution series: {simulate_series(design, args.output)}")


def _concentration(text: str) -> float:
    return options.number(text, lambda x: 1e-12 < x < 1e12, "a positive number")
