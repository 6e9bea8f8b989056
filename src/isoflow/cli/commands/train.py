import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import detecting, options
from isoflow.core.threads import thread_count
from isoflow.detectors import detector_module
from isoflow.nn.device import choose_device, require_torch

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The defaults are the recipe of the shipped weights."
    detecting.add_recipe(parser)
    detecting.add_detector_name(parser)
    summary = "the layers of the shipped weights, or of the detector's paper (default: %(default)s)"
    parser.add_argument("--size", choices=("shipped", "published"), default="shipped", help=summary)
    summary = "keep each finished network here, and go on from those that are here already"
    parser.add_argument("--checkpoints", type=Path, metavar="FOLDER", help=summary)


def run(args: Namespace) -> None:
    options.check_output(args.output, ".safetensors")
    require_torch("Training")
    from isoflow.detectors.training import Recipe, Trainer

    training = detector_module(args.detector, "training")
    recipe = Recipe(args.seed, args.maps or training.MAPS, args.epochs or training.EPOCHS)
    threads, device = thread_count(args.threads), choose_device(args.device)
    trainer = Trainer(args.detector, recipe, args.size, threads, device, args.checkpoints)
    training.train(trainer).write(args.output)
    log.info(f"Wrote {args.output}")
