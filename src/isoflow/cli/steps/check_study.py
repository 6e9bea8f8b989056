import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli.steps import check_search
from isoflow.cli.steps.search import chosen_engine
from isoflow.core.provenance import fingerprint, software_versions, write_check
from isoflow.design.samplesheet import read_samplesheet
from isoflow.identify.database import Database
from isoflow.stats.peptide_groups import read_groups


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("samplesheet", type=Path)
    parser.add_argument("--groups", type=Path)
    check_search.configure(parser)
    parser.epilog = "The standard input is JSON, with the settings of `search` and `tests`."


def run(args: Namespace) -> None:
    settings, versions = json.load(sys.stdin), software_versions()
    study = read_samplesheet(args.samplesheet, **settings["tests"])
    if args.groups and not study.problems:
        read_groups(args.groups)
    Database.read(args.fasta, args.contaminants)  # a fault shows now, not after the last run
    index_bytes = 0
    if args.engine and not study.problems and not all(run.identifications for run in study.runs):
        engine = chosen_engine(args, settings["search"])
        versions[args.engine] = check_search.checked_version(engine, args)
        index_bytes = engine.index_bytes()
    study.save(Path("study.json"))
    # Without the engine's version, since a new one is no reason to detect again.
    write_check("core", versions, fingerprint=fingerprint(), index_bytes=index_bytes)
