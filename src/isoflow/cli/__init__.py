"""The `isoflow` command."""

import argparse
import atexit
import gc
import logging
import os
import signal
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from isoflow import __version__
from isoflow.cli.allocator import share_one_heap
from isoflow.core.errors import IsoflowError
from isoflow.core.processes import allow_forking

COMMANDS = {
    "samplesheet": "draft a samplesheet from a folder of runs",
    "run": "run the pipeline on a study; it takes what follows `nextflow run .`",
    "detect": "find the peptide features of runs",
    "compare": "test a table of abundances, or earlier results, for changes between conditions",
    "plot": "draw a region of a run, or the evidence for a protein or peptide",
    "psms": "extract the confident PSMs from a search engine's results",
    "denovo": "read peptides from MS/MS spectra, without a database",
    "evaluate": "measure any tool's features against identifications",
    "export": "convert a feature table for other tools, or write its spectra as MGF",
    "simulate": "write a simulated study with known truth",
    "train": "train a detector on simulated maps",
    "finetune": "adapt a detector to your own runs",
    "train-denovo": "train the de novo sequencer on labelled spectra",
    "step": "run one step of the pipeline (internal)",
}
STEPS_OF_ONE_RUN = [
    ["step", name] for name in ("convert", "isodetecting", "isogrouping", "match", "extract")
]


def console(argv: Sequence[str] | None = None) -> NoReturn:
    """Run a command and exit. It tunes the whole process, so other programs should call `main`."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # isoflow brings its own threads
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["detect"] or words[:2] in STEPS_OF_ONE_RUN:
        share_one_heap()
    allow_forking()
    gc.set_threshold(200_000)  # importing numba makes many objects and next to no garbage
    # Unwinding on a scheduler's signal lets unfinished output be removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    outcome: list[int] = []
    atexit.register(_leave_at_once, outcome)  # first, so that it comes after the libraries' own
    outcome.append(main(words))
    sys.exit(outcome[0])


def _leave_at_once(outcome: list[int]) -> None:
    """Spare a command that has ended in order the taking apart of every module."""
    if outcome:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(outcome[0])


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that `argv` names, or else the command line, and give its exit status."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("isoflow").setLevel(logging.INFO)
    words = sys.argv[1:] if argv is None else argv
    try:
        dispatch("isoflow", "isoflow.cli.commands", COMMANDS, words)
    except IsoflowError as error:
        return report_error(str(error))
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


def report_error(message: str, status: int = 1) -> int:
    """Print the error, leave it in the task's error file for the pipeline, and give `status`."""
    print(f"error: {message}", file=sys.stderr)
    if path := os.environ.get("ISOFLOW_ERROR_FILE"):
        Path(path).write_text(message, "utf-8", "replace")
    return status


def dispatch(program: str, package: str, commands: Mapping[str, str], argv: Sequence[str]) -> None:
    """Run the module of `package` that `argv` names. No other is imported, to start quickly.

    Such a module has `configure(parser)` and `run(args)`.
    """
    parser = argparse.ArgumentParser(program, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"isoflow {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in commands.items():
        command = choices.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in argv[:1]:
            module = import_module(f"{package}.{name.replace('-', '_')}")
            module.configure(command)
            command.set_defaults(handler=module.run)
    args = parser.parse_args(argv or ["--help"])
    args.handler(args)
