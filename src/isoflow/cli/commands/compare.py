import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import comparing, options
from isoflow.core.errors import FileError, IsoflowError
from isoflow.design.samplesheet import read_samplesheet
from isoflow.design.study import Study
from isoflow.export.comparison import Comparison, check_folder
from isoflow.export.results import quant_folder
from isoflow.quantify.imported.results_folder import read_quantified_study
from isoflow.quantify.imported.table import read_abundance_table
from isoflow.quantify.replicates import COMBINATIONS
from isoflow.quantify.study import Settings

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    summary = "a results folder, a plain table, or a table of MaxQuant, FragPipe or DIA-NN"
    parser.add_argument("table", type=Path, metavar="TABLE", help=summary)
    summary = "the design: 'sample', 'condition' and any further columns"
    parser.add_argument("--samples", type=Path, required=True, metavar="SHEET", help=summary)
    options.add_output(parser, "the folder for the tables")
    texts = {
        "--control": "the condition that the others are compared with (default: the first)",
        "--contrasts": "like 'late vs early, (ko_drug - ko_dmso) vs (wt_drug - wt_dmso)', or 'all'",
        "--covariates": "further columns of the sheet to adjust for, like 'age, sex'",
    }
    for flag, summary in texts.items():
        parser.add_argument(flag, default="", metavar="TEXT", help=summary)
    comparing.add(parser)
    parser.add_argument("--no-normalise", action="store_true", help="take the values as they are")
    summary = "how a sample's replicates are combined (default: as in the results, or median)"
    parser.add_argument("--replicates", choices=COMBINATIONS, help=summary)


def run(args: Namespace) -> None:
    check_folder(args.output, [args.table, args.samples])
    study = _design(args)
    if args.table.is_dir():
        imported = read_quantified_study(quant_folder(args.table), study)
    else:
        imported = read_abundance_table(args.table, study)
    log.info(f"{args.table}: {imported.description}.")
    settings = Settings(not args.no_normalise, args.replicates or imported.replicates)
    test_settings = comparing.settings(args)
    found = Comparison.of(imported, settings, args.control, args.contrasts, test_settings)
    found.write(args.output)
    for line in found.summary():
        log.info(line)
    log.info(f"The tests are in {args.output / 'proteins.tsv'}")


def _design(args: Namespace) -> Study:
    path, tests = args.samples, (args.control, args.contrasts, args.covariates)
    study = read_samplesheet(path, *tests, needs_spectra=False)
    if study.problems:
        raise IsoflowError("\n".join(f"{path}, row {p.row}: {p.message}" for p in study.problems))
    if len(study.all_conditions) < 2:
        raise FileError(path, "it has fewer than two conditions", "Fill in the column 'condition'")
    return study
