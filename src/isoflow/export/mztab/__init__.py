"""A quantified study as mzTab 1.0, of the type Quantification and in the mode Complete."""

from collections.abc import Callable
from itertools import chain
from pathlib import Path

import pyarrow as pa

from isoflow.core.files import whole_file
from isoflow.design.study import Run
from isoflow.export.mztab.metadata import Origin, metadata
from isoflow.export.mztab.sections import peptide_rows, protein_rows, psm_rows
from isoflow.export.mztab.summary import Results, Summary

__all__ = ["Origin", "Results", "write_mztab"]

PREFIXES = (("PRH", "PRT"), ("PEH", "PEP"), ("PSH", "PSM"))


def write_mztab(
    results: Results, matches_of: Callable[[Run], pa.Table], origin: Origin, path: Path
) -> None:
    """Write the study. `matches_of` is called twice a run, so only one run's PSMs are in memory."""
    runs = results.study.runs
    summary = Summary.of(results.precursors, map(matches_of, runs))
    searches = list(map(origin.search_cells, summary.identifications))
    common = origin.search_cells(*summary.identifications)
    sections = (
        protein_rows(results, summary, common),
        peptide_rows(results, summary, common),
        psm_rows(map(matches_of, runs), searches),
    )
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(f"MTD\t{k}\t{v}\n" for k, v in metadata(results, summary, origin))
        for (header, prefix), rows in zip(PREFIXES, sections, strict=True):
            if first := next(rows, None):
                stream.write("\t".join([f"\n{header}", *first]) + "\n")
                lines = ("\t".join(row.values()) for row in chain([first], rows))
                stream.writelines(f"{prefix}\t{line}\n" for line in lines)
