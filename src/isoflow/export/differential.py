"""The tables of a study's tests, as the pipeline and `isoflow compare` write them."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from isoflow.export.inclusion_lists import write_thermo_lists
from isoflow.export.quantities import CONSENSUS_COLUMNS
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.replicates import COMBINATIONS, by_measurement, by_sample, strongest
from isoflow.stats.differential import Comparisons, inclusion_list
from isoflow.tabular.tsv import write_tsv

KEYS = {"proteins": "protein", "peptides": "peptide", "unidentified": "ion_id"}

Tables = dict[str, pd.DataFrame]  # by the names of their files


def identified_tests(comparisons: Comparisons, abundances: Iterable[Abundances]) -> Tables:
    return {f"{own.kind}s": comparisons.test_abundances(own) for own in abundances}


def unidentified_tests(
    comparisons: Comparisons, consensus: ConsensusFeatures, replicates: str
) -> Tables:
    """`consensus` holds only the features that have no peptide."""
    study = comparisons.study
    measured, is_covered = by_measurement(consensus.abundance, study), consensus.is_covered
    tests = comparisons.test(
        measured,
        by_sample(measured, study, COMBINATIONS[replicates]),
        is_covered=None if is_covered is None else by_measurement(is_covered, study, strongest),
    )
    described = consensus.features[CONSENSUS_COLUMNS].iloc[tests.pop("row")]
    tests = described.reset_index(drop=True).join(tests)
    return {"unidentified": tests, "inclusion_list": inclusion_list(tests)}


def all_tests(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """With the columns of TESTS."""
    return pd.concat(
        tables[name].assign(kind=name.removesuffix("s"), name=tables[name][key].astype(str))
        for name, key in KEYS.items()
        if name in tables
    )


def write_tests(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        write_tsv(table, folder / f"{name}.tsv")
    if "inclusion_list" in tables:
        write_thermo_lists(tables["inclusion_list"], folder)
