import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

from isoflow.core.tables import ABUNDANCES, CONSENSUS_FEATURES, RUNS, TESTS, notes_of, write_parquet
from isoflow.denovo.annotation import candidates_of_consensus, read_candidates
from isoflow.design.study import Study
from isoflow.export.inclusion_lists import write_thermo_lists
from isoflow.export.quantities import CONSENSUS_COLUMNS
from isoflow.quantify.abundances import Abundances
from isoflow.quantify.consensus import ConsensusFeatures
from isoflow.quantify.replicates import COMBINATIONS, by_measurement, by_sample
from isoflow.stats.differential import Comparisons, inclusion_list
from isoflow.tabular.tsv import write_tsv


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "The standard input is JSON, with `control` and `contrasts` as they were typed."
    parser.add_argument("study", type=Path)


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    comparisons = Comparisons.of(study, **json.load(sys.stdin))
    tables, stored = {}, []
    for kind in ("protein", "peptide"):
        abundances = Abundances.from_table(ABUNDANCES.read(Path(f"{kind}s.parquet")))
        tests = tables[f"{kind}s"] = comparisons.test_abundances(abundances)
        stored.append(tests.assign(kind=kind, name=tests[kind]))

    consensus = ConsensusFeatures.from_table(CONSENSUS_FEATURES.read(Path("ions.parquet")))
    consensus = consensus.select(~consensus.has_peptide)
    combine = COMBINATIONS[notes_of(RUNS.read(Path("runs.parquet")))["replicates"]]
    measured = by_measurement(consensus.abundance, study)
    tests = comparisons.test(measured, by_sample(measured, study, combine))
    tests = (
        consensus.features[CONSENSUS_COLUMNS]
        .iloc[tests.pop("row")]
        .reset_index(drop=True)
        .join(tests)
    )
    candidates = {"unidentified": tests, "inclusion_list": inclusion_list(tests)}
    if by_run := read_candidates(study, Path()):
        sequenced = candidates_of_consensus(consensus, by_run)
        candidates = {
            name: own.merge(sequenced, "left", "ion_id") for name, own in candidates.items()
        }
    tables |= candidates
    stored.append(tests.assign(kind="unidentified", name=tests["ion_id"].astype(str)))

    model = comparisons.model
    notes = {
        "conditions": model.names,
        "is_by_run": model.is_by_measurement,
        "blocks": model.blocks,
    }
    write_parquet(TESTS.build(pd.concat(stored), **notes), Path("tests.parquet"))
    if comparisons.contrasts:
        for name, table in tables.items():
            write_tsv(table, Path(f"{name}.tsv"))
        write_thermo_lists(tables["inclusion_list"], Path())
