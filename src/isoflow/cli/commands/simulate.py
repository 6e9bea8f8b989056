import logging
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from isoflow.cli import options
from isoflow.core.errors import FileError
from isoflow.simulate.cohort import COHORT, simulate_cohort
from isoflow.simulate.design import SERIES
from isoflow.simulate.series_files import simulate_series

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    options.add_output(parser, "a new or empty folder")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--cohort",
        action="store_true",
        help="four control and four treated samples with biological variation, not a series",
    )
    kind.add_argument(
        "--concentrations",
        type=_concentration,
        nargs="+",
        metavar="C",
        help="one for each sample of the series; the first half are controls, the rest treated "
        f"(default: {' '.join(map(str, SERIES.concentrations))})",
    )
    for name in ("replicates", "proteins"):
        summary = f"default: {getattr(SERIES, name)}, or {getattr(COHORT, name)} in a cohort"
        parser.add_argument(f"--{name}", type=options.positive_int, help=summary)
    parser.add_argument("--seed", type=options.seed, default=SERIES.seed, help=options.DEFAULT)


def run(args: Namespace) -> None:
    if args.output.is_dir() and any(args.output.iterdir()):
        raise FileError(args.output, "it is not empty", "Name a new folder")
    usual = COHORT if args.cohort else SERIES
    proteins = args.proteins or usual.proteins
    design = replace(
        usual,
        concentrations=tuple(args.concentrations or usual.concentrations),
        replicates=args.replicates or usual.replicates,
        proteins=proteins,
        unknown_proteins=proteins * usual.unknown_proteins // usual.proteins,
        seed=args.seed,
    )
    if args.cohort:
        log.info(f"Simulated two conditions: {simulate_cohort(design, args.output)}")
    else:
        log.info(f"Simulated a dilution series: {simulate_series(design, args.output)}")


def _concentration(text: str) -> float:
    return options.number(text, lambda x: 1e-12 < x < 1e12, "a positive number")
