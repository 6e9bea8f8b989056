import logging
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec

from isoflow.cli import options
from isoflow.detectors.device import choose_device
from isoflow.errors import MissingExtraError
from isoflow.threads import thread_count

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    default = "default: %(default)s"
    parser.epilog = "The defaults are the recipe of the shipped weights."
    options.add_output(parser, "the weights file (.safetensors)")
    parser.add_argument("--seed", type=options.seed, default=1, help=default)
    parser.add_argument("--maps", type=options.positive_int, default=3000, help=default)
    parser.add_argument("--epochs", type=options.positive_int, default=12, help=default)
    options.add_device(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    options.check_output(args.output, ".safetensors")
    if find_spec("torch") is None:
        raise MissingExtraError("Training", "torch", "torch")
    from isoflow.training.lattice import Recipe, train_lattice

    recipe = Recipe(args.seed, args.maps, args.epochs)
    train_lattice(recipe, thread_count(args.threads), choose_device(args.device)).write(args.output)
    log.info(f"Wrote {args.output}")
