"""The rows of the protein, peptide and PSM sections, each a mapping from column to cell."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import count, repeat
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.columns import optional_column
from isoflow.design.study import Study
from isoflow.export.mztab.cells import NULL, accessions, number, numbers, seconds, text
from isoflow.export.mztab.groups import Groups
from isoflow.export.mztab.ms_runs import spectra_refs
from isoflow.export.mztab.peptides import PeptideCells
from isoflow.export.mztab.summary import Results, Summary
from isoflow.peptides.masses import PROTON
from isoflow.quantify.linking.consensus import EVIDENCE
from isoflow.quantify.matrices import counts, deviations, ratio
from isoflow.quantify.replicates import COMBINATIONS, by_measurement, by_sample, strongest

Row = dict[str, str]  # one entry may stand for several columns, with tabs between them

DIGITS = 7  # what single precision holds
EVIDENCE_CELLS = np.array([*EVIDENCE, NULL], object)


def protein_rows(results: Results, summary: Summary, search: Row) -> Iterator[Row]:
    """A row for each group that passes, with or without abundances."""
    proteins, groups = results.proteins, results.groups
    rows = pd.Index(proteins.names).get_indexer(pd.Index(groups.table["protein"]))
    measured = _rows_or(proteins.by_measurement, rows, np.nan)
    combined = _rows_or(proteins.by_sample, rows, np.nan)
    evidence = _rows_or(proteins.evidence, rows, -1)
    abundances = _abundances("protein", results.study, measured, combined)
    for row, group in enumerate(groups.table.to_dict("records")):
        leader, *others = accessions(group["protein"])
        n_unique, species = len(group["unique_peptides"]), groups.species(row)
        yield {
            "accession": leader,
            "description": text(group["description"]),
            "taxid": species.taxid or NULL,
            "species": text(species.name),
            **search,
            **_scores(summary.group_scores[row]),
            "ambiguity_members": ",".join(others) or NULL,
            "modifications": groups.modifications(row),
            "protein_coverage": number(group["coverage"]),
            **next(abundances),
            "opt_global_gene": text(group["gene"]),
            "opt_global_q_value": number(group["q"]),
            "opt_global_unique_peptides": str(n_unique),
            "opt_global_shared_peptides": str(len(group["peptides"]) - n_unique),
            "opt_global_is_contaminant": str(int(group["is_contaminant"])),
            "opt_global_is_single_peptide": str(int(group["is_single_peptide"])),
            **_evidence(measured[row], evidence[row]),
        }


def peptide_rows(results: Results, summary: Summary, search: Row) -> Iterator[Row]:
    study, precursors = results.study, results.precursors
    listed = precursors.groups.explode("peptides").drop_duplicates("peptides")
    group_of = dict(zip(listed["peptides"], listed["protein"], strict=True))
    measured = by_measurement(precursors.abundance, study)
    evidence = by_measurement(precursors.evidence, study, strongest)
    combined = by_sample(measured, study, COMBINATIONS[results.settings.replicates])
    abundances = _abundances("peptide", study, measured, combined)
    for row, feature in enumerate(precursors.features.to_dict("records")):
        peptide = PeptideCells.parse(feature["peptide"])
        yield {
            "sequence": peptide.sequence,
            "accession": accessions(group_of.get(feature["peptide"]))[0],
            "unique": _unique(accessions(feature["proteins"])),
            **search,
            **_scores(summary.scores[row]),
            "modifications": peptide.modifications({}),
            "retention_time": seconds(feature["rt_apex"]),
            "retention_time_window": f"{seconds(feature['rt_start'])}|{seconds(feature['rt_end'])}",
            "charge": str(feature["charge"]),
            "mass_to_charge": number(feature["mz"]),
            "spectra_ref": summary.best_spectra[row],
            **next(abundances),
            "opt_global_modified_sequence": peptide.given,
            "opt_global_q_value": number(results.peptide_q[feature["peptide"]]),
            "opt_global_alternatives": text(feature["alternatives"]),
            "opt_global_is_contaminant": str(int(feature["is_contaminant"])),
            **_evidence(measured[row], evidence[row]),
        }


def psm_rows(runs: Iterable[pa.Table], searches: list[Row], groups: Groups) -> Iterator[Row]:
    """A PSM has a row for each of its groups, and the same PSM_ID in all."""
    psm_ids, proteins_of, places_of = count(1), cache(accessions), cache(groups.places)
    for run, (matches, search) in enumerate(zip(runs, searches, strict=True), 1):
        spellings = matches["peptide"].to_pylist()
        peptides = list(map(PeptideCells.parse, spellings))
        proteins = list(map(proteins_of, matches["proteins"].to_pylist()))
        sequences = [peptide.sequence for peptide in peptides]
        ids = [str(next(psm_ids)) for _ in peptides]
        identities = _block({"sequence": sequences, "PSM_ID": ids})
        unique = list(map(_unique, proteins))
        details = _block({"unique": unique, **search, **_psm_cells(matches, peptides, run)})
        extras = _block(_optional_psm_cells(matches, peptides, proteins, run))
        for peptide, identity, detail, extra in zip(
            spellings, identities, details, extras, strict=True
        ):
            for accession, position in places_of(peptide):
                yield identity | {"accession": accession} | detail | position | extra


def _psm_cells(
    matches: pa.Table, peptides: list[PeptideCells], run: int
) -> dict[str, list[str] | str]:
    column = partial(optional_column, matches)
    placed = (
        {site["place"]: site["probability"] for site in sites or () if site["is_placed"]}
        for sites in matches["sites"].to_pylist()
    )
    masses = np.array([peptide.mass for peptide in peptides])
    return {
        "search_engine_score[1]": numbers(column("score")),
        "modifications": list(map(PeptideCells.modifications, peptides, placed)),
        "retention_time": numbers(60 * column("rt_min")),
        "charge": numbers(column("charge")),
        "exp_mass_to_charge": numbers(column("mz")),
        "calc_mass_to_charge": numbers(masses / column("charge") + PROTON),
        "spectra_ref": spectra_refs(matches, run),
    }


def _optional_psm_cells(
    matches: pa.Table, peptides: list[PeptideCells], proteins: list[list[str]], run: int
) -> dict[str, list[str] | str]:
    column = partial(optional_column, matches)
    return {
        "opt_global_modified_sequence": [peptide.given for peptide in peptides],
        "opt_global_q_value": numbers(column("q")),  # OpenMS cannot save a second score
        "opt_global_ms_run": str(run),  # spectra_ref cannot say it without a spectrum
        "opt_global_inv_k0": numbers(column("inv_k0")),
        "opt_global_feature_id": numbers(column("feature_id")),
        "opt_global_kind": matches["kind"].to_pylist(),
        "opt_global_native_id": list(map(text, matches["native_id"].to_pylist())),
        "opt_global_proteins": list(map(",".join, proteins)),
        "opt_global_site_probabilities": list(map(_candidates, matches["sites"].to_pylist())),
    }


def _candidates(sites: list[dict[str, Any]] | None) -> str:
    """All possible sites. Among the `modifications`, some readers would take each for occupied."""
    real = sorted((s for s in sites or () if not s["is_decoy"]), key=lambda site: site["place"])
    return text("|".join(f"{s['place']}:{s['modification']}={s['probability']:.4f}" for s in real))


def _rows_or(matrix: NDArray[Any], rows: IntArray, absent: float) -> NDArray[Any]:
    """These rows of the matrix, where row -1 is filled with `absent`."""
    return np.vstack([matrix, np.full((1, matrix.shape[1]), absent, matrix.dtype)])[rows]


def _block(columns: Mapping[str, list[str] | str]) -> Iterator[Row]:
    """The rows of these columns, each joined into one entry. A single string fills its column."""
    header = "\t".join(columns)
    cells = (repeat(cell) if isinstance(cell, str) else cell for cell in columns.values())
    return ({header: row} for row in map("\t".join, zip(*cells, strict=False)))


def _unique(proteins: list[str]) -> str:
    return NULL if proteins == [NULL] else str(int(len(proteins) == 1))


def _scores(by_run: FloatArray) -> Row:
    best = {"best_search_engine_score[1]": number(np.fmax.reduce(by_run), DIGITS)}
    return best | _numbers(by_run, "search_engine_score[1]_ms_run[{}]")


def _abundances(
    kind: str, study: Study, measured: FloatArray, combined: FloatArray
) -> Iterator[Row]:
    deviation = by_sample(measured, study, deviations)
    error = ratio(deviation, by_sample(measured, study, lambda runs: np.sqrt(counts(runs))))
    columns = [
        f"{kind}_abundance_{part}study_variable[{{}}]" for part in ("", "stdev_", "std_error_")
    ]
    for assays, *variables in zip(measured, combined, deviation, error, strict=True):
        row = _numbers(assays, f"{kind}_abundance_assay[{{}}]")
        yield row | _numbers(np.column_stack(variables).ravel(), *columns)


def _evidence(abundances: FloatArray, evidence: IntArray) -> Row:
    cells = EVIDENCE_CELLS[np.where(np.isnan(abundances), -1, evidence)]
    return {_numbered(len(cells), "opt_assay[{}]_evidence"): "\t".join(cells.tolist())}


def _numbers(values: FloatArray, *columns: str) -> Row:
    return {_numbered(len(values) // len(columns), *columns): "\t".join(numbers(values, DIGITS))}


@cache
def _numbered(last: int, *columns: str) -> str:
    return "\t".join(column.format(n) for n in range(1, last + 1) for column in columns)
