import logging
from argparse import ArgumentParser, Namespace

from isoflow.cli import options
from isoflow.detectors.device import choose_device, require_torch
from isoflow.threads import thread_count

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The defaults are the recipe of the shipped weights."
    options.add_recipe(parser, maps=4000, epochs=12)


def run(args: Namespace) -> None:
    options.check_output(args.output, ".safetensors")
    require_torch("Training")
    from isoflow.training.lattice import Recipe, train_lattice

    recipe = Recipe(args.seed, args.maps, args.epochs)
    train_lattice(recipe, thread_count(args.threads), choose_device(args.device)).write(args.output)
    log.info(f"Wrote {args.output}")
