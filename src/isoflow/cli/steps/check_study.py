import json
import os
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from isoflow.cli.steps import check_search
from isoflow.cli.steps.search import chosen_engine
from isoflow.core.errors import IsoflowError
from isoflow.core.provenance import fingerprint, software_versions, write_check
from isoflow.design.samplesheet import read_samplesheet
from isoflow.identify.engines.sdrf_settings import settings_of_sheet
from isoflow.peptides.proteins.database import Database
from isoflow.stats.peptide_groups import read_groups


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("samplesheet", type=Path)
    parser.add_argument("--groups", type=Path)
    check_search.configure(parser)
    parser.epilog = (
        "The standard input is JSON, with the settings of `search` and `tests`. With "
        "`is_searched`, an SDRF replaces those that are not `given`. `credentials` names the "
        "variables that are set where Nextflow runs."
    )


def run(args: Namespace) -> None:
    settings, versions = json.load(sys.stdin), software_versions()
    study = read_samplesheet(args.samplesheet, **settings["tests"])
    if args.groups and not study.problems:
        read_groups(args.groups)
    cells = study.search_cells if settings.get("is_searched") else {}
    taken, warnings = settings_of_sheet(cells, settings["search"], settings.get("given", []))
    Database.read(args.fasta, args.contaminants)  # a fault shows now, not after the last run
    index_bytes = 0
    if args.engine and not study.problems and not all(run.identifications for run in study.runs):
        _require_credentials(settings.get("credentials", []))
        engine = chosen_engine(args, settings["search"] | taken)
        versions[args.engine] = check_search.checked_version(engine, args)
        index_bytes = engine.index_bytes()
    replace(study, warnings=study.warnings + warnings).save(Path("study.json"))
    # Without the engine's version, since a new one is no reason to detect again.
    write_check(
        "core", versions, fingerprint=fingerprint(), index_bytes=index_bytes, from_sheet=taken
    )


def _require_credentials(names: list[str]) -> None:
    if missing := [name for name in names if not os.environ.get(name)]:
        raise IsoflowError(
            f"Mascot's credentials are set where Nextflow runs, but do not reach its tasks "
            f"({', '.join(missing)}). AWS Batch and Google Batch pass on no variables, and secrets "
            "only through Seqera Platform. docs/search.md says how to search from this machine."
        )
