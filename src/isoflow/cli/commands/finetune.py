import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import detecting, identifying, options
from isoflow.core.threads import thread_count
from isoflow.detectors import lattice
from isoflow.nn.device import choose_device, require_torch

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    summary = "a table of `spectra` with their `identifications` or other tools' `features`"
    parser.add_argument("sheet", type=Path, metavar="SHEET", help=summary)
    detecting.add_recipe(parser, maps=300, epochs=4)
    summary = "the weights to start from (default: the shipped ones)"
    parser.add_argument("--weights", type=Path, metavar="FILE", help=summary)
    summary = "runs to hold out for validation (default: every fourth, from the last)"
    parser.add_argument("--hold-out", nargs="+", default=[], metavar="RUN", help=summary)
    identifying.add_confidence(parser)
    options.add_vendor_licenses(parser)


def run(args: Namespace) -> None:
    options.check_output(args.output, ".safetensors", [args.weights or lattice.SHIPPED_WEIGHTS])
    require_torch("Fine-tuning")
    from isoflow.detectors.lattice.training import finetune
    from isoflow.detectors.lattice.training.labelled_runs import read_labelled_runs
    from isoflow.detectors.training import Recipe

    threads, device = thread_count(args.threads), choose_device(args.device)
    base = lattice.read_weights(args.weights)
    runs = read_labelled_runs(args.sheet, identifying.confidence(args), args.accept_vendor_licenses)
    split = finetune.split_runs(runs, args.hold_out)
    recipe = Recipe(args.seed, args.maps, args.epochs)
    tuned = finetune.finetune_lattice(base, split["training"], recipe, threads, device)
    tuned.write(args.output)
    print(finetune.before_and_after(split, base, tuned, threads).to_string())
    log.info(f"Wrote {args.output}. Use it with --weights only if the held-out runs gained.")
