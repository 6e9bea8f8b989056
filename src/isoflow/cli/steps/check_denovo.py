import hashlib
from argparse import ArgumentParser, Namespace

from isoflow.cli import sequencing
from isoflow.cli.steps.denovo import load_sequencer
from isoflow.provenance import fingerprint


def configure(parser: ArgumentParser) -> None:
    sequencing.add_sequencer(parser)


def run(args: Namespace) -> None:
    load_sequencer(args)
    # The content stands for the file, which -resume would know only by its size and date.
    print(
        fingerprint(), hashlib.sha256(args.weights.read_bytes()).hexdigest() if args.weights else ""
    )
