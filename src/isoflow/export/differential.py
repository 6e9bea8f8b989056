"""The tables of a study's tests, as the pipeline and `isoflow compare` write them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from isoflow.core.tables import write_parquet
from isoflow.denovo.annotation import candidates_of_consensus, read_candidates
from isoflow.export.genes import LABELS, group_labels, labelled, peptide_labels
from isoflow.export.inclusion_lists import write_thermo_lists
from isoflow.export.quantities import CONSENSUS_COLUMNS
from isoflow.identify.fdr.tables import PROTEIN_GROUPS
from isoflow.quantify.abundances.sites import QuantifiedSites
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.normalisation import Normalisation
from isoflow.quantify.replicates import COMBINATIONS, by_measurement, by_sample, strongest
from isoflow.quantify.run_table import RUNS
from isoflow.stats.differential import Comparisons, inclusion_list
from isoflow.stats.sites import site_tests
from isoflow.stats.tables import TESTS, ModelMetadata
from isoflow.tabular.tsv import write_tsv

KEYS = {"proteins": "protein", "peptides": "peptide", "unidentified": "ion_id", "sites": "site"}

Tables = dict[str, pd.DataFrame]  # by the names of their files


def identified_tests(comparisons: Comparisons, abundances: Iterable[Abundances]) -> Tables:
    return {f"{table.kind}s": comparisons.test_abundances(table) for table in abundances}


def with_genes(tables: Tables, groups: pd.DataFrame, sites: pa.Table | None) -> Tables:
    """The tables, with the tests naming protein and gene. `sites` are rows of SITES."""
    labels = {"proteins": group_labels(groups), "peptides": peptide_labels(groups)}
    if sites is not None:
        labels["sites"] = sites.select(["site", *LABELS]).to_pandas().set_index("site")
    return tables | {name: labelled(tables[name], labels[name]) for name in labels.keys() & tables}


def unidentified_tests(
    comparisons: Comparisons, consensus: ConsensusFeatures, replicates: str
) -> Tables:
    """The tests and the inclusion list of `consensus`, which holds only unidentified features."""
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
    """The tests of proteins, peptides, unidentified features and sites, in the columns of TESTS."""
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


def write_study_tests(comparisons: Comparisons, folder: Path) -> None:
    """Test the abundances that `write_quantities` left in `folder`, and write beside them."""
    study, model, runs = comparisons.study, comparisons.model, RUNS.read(folder / "runs.parquet")
    errors = Normalisation.from_table(runs).errors_by_condition(study)
    comparisons = replace(comparisons, normalisation_errors=errors)
    proteins, peptides = (Abundances.read(folder, kind) for kind in ("protein", "peptide"))
    tables = identified_tests(comparisons, (proteins, peptides))
    sites = QuantifiedSites.read(folder, peptides)
    tables["sites"] = site_tests(comparisons, sites)
    groups = PROTEIN_GROUPS.read(folder / "protein_groups.parquet").to_pandas()
    tables = with_genes(tables, groups, sites.sites)
    del proteins, peptides, sites

    consensus = ConsensusFeatures.read(folder)
    consensus = consensus.select(~consensus.has_peptide)
    unnamed = unidentified_tests(comparisons, consensus, RUNS.metadata(runs).replicates)
    if by_run := read_candidates(study, folder):
        sequenced = candidates_of_consensus(consensus, by_run)
        for name, table in unnamed.items():
            unnamed[name] = table.merge(sequenced, "left", "ion_id")
    tables |= unnamed

    metadata = ModelMetadata(model.names, model.is_by_measurement, list(model.terms))
    write_parquet(TESTS.build(all_tests(tables), metadata), folder / "tests.parquet")
    if comparisons.contrasts:
        write_tests(tables, folder)
