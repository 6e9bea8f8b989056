import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from isoflow.cli import comparing
from isoflow.core.tables import ABUNDANCES, CONSENSUS_FEATURES, RUNS, TESTS, notes_of, write_parquet
from isoflow.denovo.annotation import candidates_of_consensus, read_candidates
from isoflow.design.study import Study
from isoflow.export.differential import all_tests, identified_tests, unidentified_tests, write_tests
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.normalisation import Normalisation
from isoflow.stats.differential import Comparisons


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The standard input is JSON, with `control` and `contrasts` as they were typed."
    parser.add_argument("study", type=Path)
    comparing.add(parser)


def run(args: Namespace) -> None:
    study, runs = Study.load(args.study), RUNS.read(Path("runs.parquet"))
    comparisons = replace(
        Comparisons.of(study, **json.load(sys.stdin)),
        settings=comparing.settings(args),
        normalisation_errors=Normalisation.from_table(runs).errors_by_condition(study),
    )
    stored = (ABUNDANCES.read(Path(f"{kind}s.parquet")) for kind in ("protein", "peptide"))
    tables = identified_tests(comparisons, map(Abundances.from_table, stored))

    consensus = ConsensusFeatures.from_table(CONSENSUS_FEATURES.read(Path("ions.parquet")))
    consensus = consensus.select(~consensus.has_peptide)
    candidates = unidentified_tests(comparisons, consensus, notes_of(runs)["replicates"])
    if by_run := read_candidates(study, Path()):
        sequenced = candidates_of_consensus(consensus, by_run)
        candidates = {
            name: own.merge(sequenced, "left", "ion_id") for name, own in candidates.items()
        }
    tables |= candidates

    model = comparisons.model
    notes = {"conditions": model.names, "is_by_run": model.is_by_measurement, "blocks": model.terms}
    write_parquet(TESTS.build(all_tests(tables), **notes), Path("tests.parquet"))
    if comparisons.contrasts:
        write_tests(tables, Path())
