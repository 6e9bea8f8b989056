"""What the commands and steps of de novo sequencing share."""

import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa

from isoflow.cli import detecting, options
from isoflow.core.errors import IsoflowError
from isoflow.core.threads import thread_count
from isoflow.denovo.search import ProteinIndex
from isoflow.denovo.vocabulary import Vocabulary, is_supported
from isoflow.nn.device import MOST_THREADS, choose_device, require_torch, takes_card
from isoflow.peptides import modification_sites as sites
from isoflow.peptides.proteins.fasta import read_targets

log = logging.getLogger(__name__)

REPAYING_SPECTRA = 1000  # for each thread; they take it four times as long as starting a card


def add_sequencer(parser: ArgumentParser) -> None:
    summary = "proteins in which to look up the masked peptides"
    parser.add_argument(
        "--fasta", type=Path, nargs="+", action="extend", metavar="FILE", help=summary
    )
    parser.add_argument("--weights", type=Path, metavar="FILE", help="default: the shipped weights")
    detecting.add_device(parser)
    options.add_threads(parser)


def add_modifications(parser: ArgumentParser) -> None:
    defaults = {"--fixed-mods": "Carbamidomethyl (C)", "--variable-mods": "Oxidation (M)"}
    for flag, default in defaults.items():
        parser.add_argument(flag, default=default, metavar="MODS", help="default: '%(default)s'")


def vocabulary_of(fixed_mods: str, variable_mods: str) -> Vocabulary:
    return Vocabulary.of(_parsed(fixed_mods, is_fixed=True), _parsed(variable_mods, is_fixed=False))


def load(args: Namespace, fixed_mods: str, variable_mods: str) -> Callable[..., pa.Table]:
    """`sequence_run`, with its model, vocabulary and index. Loading them checks the options."""
    vocabulary = vocabulary_of(fixed_mods, variable_mods)
    require_torch("De novo sequencing")
    from isoflow.denovo.model import Model
    from isoflow.denovo.run import sequence_run

    on_cpu, threads = Model.read(args.weights, "cpu"), thread_count(args.threads)
    index = ProteinIndex(read_targets(args.fasta)) if args.fasta else None
    if args.device != "auto":
        choose_device(args.device)

    def sequence(spectra: pa.Table, **given: Any) -> pa.Table:
        is_repaid = len(spectra) >= REPAYING_SPECTRA * min(threads, MOST_THREADS)
        on_card = takes_card(args.device, is_repaid, "Sequencing")
        model = Model.read(args.weights, "cuda") if on_card else on_cpu
        return sequence_run(spectra, model, vocabulary, index=index, threads=threads, **given)

    return sequence


def _parsed(text: str, is_fixed: bool) -> tuple[sites.Modification, ...]:
    kind = "fixed" if is_fixed else "variable"
    parse = sites.parse_fixed_modifications if is_fixed else sites.parse_modifications
    try:
        modifications = parse(text)
    except ValueError as error:
        raise IsoflowError(f"The {kind} modifications cannot be read: {error}.") from None
    for mod in modifications:
        if not is_supported(mod, is_fixed):
            log.warning(f"De novo sequencing does not look for the {kind} modification {mod}.")
    return modifications
