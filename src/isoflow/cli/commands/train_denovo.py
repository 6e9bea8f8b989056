import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from isoflow.cli import detecting, identifying, options, sequencing
from isoflow.core.threads import thread_count
from isoflow.design.training_sheet import read_searched_runs
from isoflow.nn.device import choose_device, require_torch
from isoflow.spectra.formats.mgf import is_mgf

if TYPE_CHECKING:
    from isoflow.denovo.training.labelled import Source

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    summary = "MGF files with SEQ= lines, or tables of `spectra` with their `identifications`"
    parser.add_argument("labelled", type=Path, nargs="+", metavar="LABELLED", help=summary)
    options.add_output(parser, "the weights file (.safetensors)")
    start = parser.add_mutually_exclusive_group()
    summary = "the weights to start from (default: the shipped ones)"
    start.add_argument("--weights", type=Path, metavar="FILE", help=summary)
    summary = "start from nothing, and pre-train on this many simulated spectra"
    start.add_argument("--pretrain", type=options.positive_int, metavar="N", help=summary)
    summary = "keep the pre-trained network here, or take it from here"
    parser.add_argument("--checkpoints", type=Path, metavar="FOLDER", help=summary)
    parser.add_argument("--epochs", type=options.positive_int, default=8, help=options.DEFAULT)
    parser.add_argument("--seed", type=options.seed, default=1, help=options.DEFAULT)
    sequencing.add_modifications(parser)
    identifying.add_confidence(parser)
    options.add_vendor_licenses(parser)
    detecting.add_device(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    require_torch("Training")
    from isoflow.denovo.model import SHIPPED_WEIGHTS, Model
    from isoflow.denovo.training.labelled import TEST
    from isoflow.denovo.training.metrics import evaluate
    from isoflow.denovo.training.train import Trainer, check_enough

    options.check_output(args.output, ".safetensors", [args.weights or SHIPPED_WEIGHTS])
    threads, device = thread_count(args.threads), choose_device(args.device)
    trainer = Trainer(args.seed, args.epochs, threads, device)
    base = None if args.pretrain else Model.read(args.weights, device)
    sources = [source for path in args.labelled for source in _read(path, args, threads)]
    check_enough(sources)
    base = base or trainer.from_scratch(args.pretrain, args.checkpoints)
    model = trainer.fine_tune(base, sources)
    model.write(args.output)
    held_out = [source.split(TEST) for source in sources]
    for when, tested in {"before": base, "after": model}.items():
        print(f"Held-out peptides {when} tuning, in %")
        print(evaluate(tested, held_out, threads).to_string())
    log.info(f"Wrote {args.output}")


def _read(path: Path, args: Namespace, threads: int) -> list["Source"]:
    from isoflow.denovo.training.labelled import read_annotated, read_searched

    vocabulary = sequencing.vocabulary_of(args.fixed_mods, args.variable_mods)
    if is_mgf(path):
        return [read_annotated(path, vocabulary)]
    settings = identifying.confidence(args), vocabulary, threads, args.accept_vendor_licenses
    runs = read_searched_runs(path)
    return [read_searched(run, results, *settings) for run, results in runs.items()]
