import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from isoflow.cli.checking import step_fingerprint, write_check
from isoflow.cli.steps import check_search
from isoflow.cli.steps.search import chosen_engine
from isoflow.core.fingerprints import all_files, fingerprint
from isoflow.core.provenance import software_versions
from isoflow.design.samplesheet import read_samplesheet
from isoflow.export.provenance.statements import check_statements
from isoflow.identify.engines import require_credentials
from isoflow.identify.engines.sdrf_settings import settings_of_sheet
from isoflow.peptides.proteins.database import Database
from isoflow.stats.peptide_groups import read_groups

# Other checks give the fingerprints of the other steps. The report depends on versions.json.
CORE_STEPS = (
    *("convert", "tile", "import_psms", "match", "leave_out_runs", "fdr", "link", "extract"),
    *("quantify", "slopes", "compare", "export_study", "export_tables"),
    *("export_peak_list", "export_library", "review_settings"),
)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("samplesheet", type=Path)
    parser.add_argument("--groups", type=Path)
    check_search.configure(parser)
    parser.epilog = (
        "The standard input is JSON, with the settings of `search` and `tests`. With "
        "`is_searched`, an SDRF replaces those that are not `given`. `credentials` names the "
        "variables that are set where Nextflow runs. `statements` has `species` and `instrument`."
    )


def run(args: Namespace) -> None:
    settings, versions = json.load(sys.stdin), software_versions()
    study = read_samplesheet(args.samplesheet, **settings["tests"])
    if args.groups and not study.problems:
        read_groups(args.groups)
    check_statements(**settings.get("statements", {}))
    cells = study.search_cells if settings.get("is_searched") else {}
    taken, warnings = settings_of_sheet(cells, settings["search"], settings.get("given", []))
    Database.read(args.fasta, args.contaminants)  # a fault shows now, not after the last run
    index_bytes, code = 0, {step: step_fingerprint(step) for step in CORE_STEPS}
    if args.engine and not study.problems and not all(run.identifications for run in study.runs):
        require_credentials(settings.get("credentials", []))
        engine = chosen_engine(args, settings["search"] | taken)
        versions[args.engine], code["search"] = check_search.checked_engine(engine, args)
        index_bytes = engine.index_bytes()
    replace(study, warnings=study.warnings + warnings).save(Path("study.json"))
    found = {"fingerprints": code, "index_bytes": index_bytes, "from_sheet": taken}
    write_check("core", versions, fingerprint=fingerprint(all_files()), **found)
