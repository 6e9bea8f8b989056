import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pyarrow as pa

from isoflow.cli.steps import work_file
from isoflow.export.msstats import write_msstats
from isoflow.export.mztab import Origin, Results, write_mztab
from isoflow.export.precursors import Precursors
from isoflow.quantify.amounts import Amounts
from isoflow.quantify.ions import IonTable
from isoflow.samplesheet import Run, Study
from isoflow.tables import AMOUNTS, IONS, MATCHES, RUNS, notes_of


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The sheet's path and the search's settings come as JSON on the standard input."
    parser.add_argument("study", type=Path)


def run(args: Namespace) -> None:
    study, origin = Study.load(args.study), Origin(**json.load(sys.stdin))
    precursors = Precursors.of(IonTable.from_table(IONS.read(Path("ions.parquet"))))
    proteins = Amounts.from_table(AMOUNTS.read(Path("proteins.parquet")))
    results = Results(study, precursors, proteins, notes_of(RUNS.read(Path("runs.parquet"))))
    write_msstats(study, precursors, Path("msstats.csv"))
    write_mztab(results, _matches, origin, Path("study.mzTab"))


def _matches(run: Run) -> pa.Table:
    path = work_file(run.key, "matches")
    return MATCHES.read(path) if path.exists() else MATCHES.schema.empty_table()
