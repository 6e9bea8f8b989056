from argparse import ArgumentParser, Namespace

from isoflow.cli import sequencing
from isoflow.cli.checking import step_fingerprint, write_check
from isoflow.cli.steps.denovo import load_sequencer


def configure(parser: ArgumentParser) -> None:
    sequencing.add_sequencer(parser)


def run(args: Namespace) -> None:
    load_sequencer(args)
    weights = args.weights.read_bytes() if args.weights else b""
    write_check("denovo", {}, fingerprints={"denovo": step_fingerprint("denovo", more=weights)})
