import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pyarrow as pa

from isoflow.cli.steps.fdr import read_matches
from isoflow.core.tables import ABUNDANCES, CONSENSUS_FEATURES, RUNS, notes_of
from isoflow.design.study import Run, Study
from isoflow.export.identifications import read_identifications, read_levels
from isoflow.export.msstats import write_msstats
from isoflow.export.mztab import Origin, Results, write_mztab
from isoflow.export.precursors import Precursors
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The sheet's path and the search's settings come as JSON on the standard input."
    parser.add_argument("study", type=Path)


def run(args: Namespace) -> None:
    study, origin = Study.load(args.study), Origin(**json.load(sys.stdin))
    passed = read_identifications(Path())
    precursors = Precursors.of(
        ConsensusFeatures.from_table(CONSENSUS_FEATURES.read(Path("ions.parquet"))), passed.groups
    )
    proteins = Abundances.from_table(ABUNDANCES.read(Path("proteins.parquet")))
    settings = notes_of(RUNS.read(Path("runs.parquet")))
    peptide_q = dict(
        zip(*passed.peptides.select(["peptide", "q"]).to_pydict().values(), strict=True)
    )
    results = Results(study, precursors, proteins, settings, peptide_q, read_levels(Path())[0])
    write_msstats(study, precursors, Path("msstats.csv"))
    write_mztab(results, _matches, origin, Path("study.mzTab"))


def _matches(run: Run) -> pa.Table:
    matches = read_matches(run.key, "matches")
    return matches.filter(matches["passes"])
