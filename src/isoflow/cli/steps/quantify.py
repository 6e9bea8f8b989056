from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli.steps import work_file
from isoflow.export.tsv import write_tsv
from isoflow.quantify.amounts import amounts_by_sample, matching_summary, peptide_amounts
from isoflow.samplesheet import Study
from isoflow.tables import MATCHES, write_parquet


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    paths = {run.name: work_file(run.key, "matches") for run in study.runs}
    matches = {name: MATCHES.read(path) for name, path in paths.items() if path.exists()}
    amounts = peptide_amounts(study, matches)
    write_parquet(amounts, Path("amounts.parquet"))
    write_tsv(amounts_by_sample(amounts, study).reset_index(), Path("peptides.tsv"))
    write_tsv(matching_summary(study, matches), Path("summary.tsv"))
