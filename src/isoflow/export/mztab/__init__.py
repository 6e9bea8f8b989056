"""A quantified study as mzTab 1.0, of the type Quantification and in the mode Complete."""

from collections.abc import Callable
from itertools import chain
from pathlib import Path

import pyarrow as pa

from isoflow.core.files import whole_file
from isoflow.design.study import Run
from isoflow.export.mztab.groups import Groups
from isoflow.export.mztab.metadata import metadata, search_cells
from isoflow.export.mztab.sections import peptide_rows, protein_rows, psm_rows
from isoflow.export.mztab.summary import Results, Summary
from isoflow.export.provenance import Provenance

__all__ = ["Groups", "Results", "write_mztab"]

PREFIXES = (("PRH", "PRT"), ("PEH", "PEP"), ("PSH", "PSM"))


def write_mztab(
    results: Results, matches_of: Callable[[Run], pa.Table], provenance: Provenance, path: Path
) -> None:
    """Write the study. `matches_of` is called twice a run, so only one run's PSMs are in memory."""
    runs, origin = results.study.runs, provenance.origin
    summary = Summary.of(results, map(matches_of, runs))
    searches = [search_cells(origin, run) for run in summary.identifications]
    common = search_cells(origin, *summary.identifications)
    sections = (
        protein_rows(results, summary, common),
        peptide_rows(results, summary, common),
        psm_rows(map(matches_of, runs), searches, results.groups),
    )
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(f"MTD\t{k}\t{v}\n" for k, v in metadata(results, summary, provenance))
        for (header, prefix), rows in zip(PREFIXES, sections, strict=True):
            if first := next(rows, None):
                stream.write("\t".join([f"\n{header}", *first]) + "\n")
                lines = ("\t".join(row.values()) for row in chain([first], rows))
                stream.writelines(f"{prefix}\t{line}\n" for line in lines)
