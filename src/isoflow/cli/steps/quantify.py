from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.export.quantities import write_quantities
from isoflow.export.tsv import write_tsv
from isoflow.identify.matching import match_counts
from isoflow.quantify.replicates import COMBINATIONS
from isoflow.quantify.runs import RunFeatures
from isoflow.quantify.study import Settings, quantify
from isoflow.samplesheet import Study
from isoflow.tables import FEATURES, MATCHES


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)
    parser.add_argument("--transfer-fdr", type=options.fraction, default=Settings.transfer_rate)
    parser.add_argument("--no-transfer", action="store_true")
    parser.add_argument("--no-normalise", action="store_true")
    parser.add_argument("--replicates", choices=COMBINATIONS, default=Settings.replicates)


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    runs, summary = [], []
    for run in study.runs:
        path = work_file(run.key, "matches")
        matches = MATCHES.read(path) if path.exists() else MATCHES.schema.empty_table()
        runs.append(
            RunFeatures.of(run.name, FEATURES.read(work_file(run.key, "features")), matches)
        )
        summary.append({"run": run.name} | match_counts(matches))
    write_tsv(pd.DataFrame(summary), Path("summary.tsv"))
    rate = 0 if args.no_transfer else args.transfer_fdr
    quantities = quantify(study, runs, Settings(rate, not args.no_normalise, args.replicates))
    write_quantities(study, quantities, Path())
