import os
from argparse import REMAINDER, ArgumentParser, Namespace

from isoflow.launch.nextflow import nextflow_program, pipeline_folder, task_environment


def configure(parser: ArgumentParser) -> None:
    parser.prefix_chars = "\0"  # all options are the pipeline's or Nextflow's, even --help
    parser.add_argument("words", nargs=REMAINDER)


def run(args: Namespace) -> None:
    pipeline, words = pipeline_folder(), args.words or ["--help"]
    nextflow = str(nextflow_program(pipeline))
    # Nextflow takes this process's place, so that it gets the terminal and a scheduler's signals.
    os.execve(nextflow, [nextflow, "run", str(pipeline), *words], task_environment())
