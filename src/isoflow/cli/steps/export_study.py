import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pyarrow as pa

from isoflow.core.files import work_file
from isoflow.design.study import Run, Study
from isoflow.export.msstats import write_msstats
from isoflow.export.mztab import Origin, Results, write_mztab
from isoflow.export.precursors import Precursors
from isoflow.identify.fdr.tables import Identifications, read_levels
from isoflow.identify.psms.tables import MATCHES
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.run_table import RUNS


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The sheet's path and the search's settings come as JSON on the standard input."
    parser.add_argument("study", type=Path)


def run(args: Namespace) -> None:
    study, origin = Study.load(args.study), Origin(**json.load(sys.stdin))
    passed = Identifications.read(Path())
    precursors = Precursors.of(ConsensusFeatures.read(Path()), passed.groups)
    proteins = Abundances.read(Path(), "protein")
    settings = RUNS.metadata(RUNS.read(Path("runs.parquet")))
    peptides = passed.peptides.select(["peptide", "q"]).to_pydict()
    peptide_q = dict(zip(peptides["peptide"], peptides["q"], strict=True))
    results = Results(study, precursors, proteins, settings, peptide_q, read_levels(Path())[0])
    write_msstats(study, precursors, Path("msstats.csv"))
    write_mztab(results, _matches, origin, Path("study.mzTab"))


def _matches(run: Run) -> pa.Table:
    matches = MATCHES.read_if_present(work_file(run.key, "matches"))
    return matches.filter(matches["passes"])
