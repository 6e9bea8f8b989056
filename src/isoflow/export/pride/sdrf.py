"""A study as SDRF-Proteomics 1.1, with a row for each run."""

from pathlib import Path

from isoflow import __version__
from isoflow.design.sdrf.values import NOT_APPLICABLE, NOT_AVAILABLE, Annotations
from isoflow.design.study import Run, Study
from isoflow.export.pride.design_columns import data_file, design_cells
from isoflow.export.pride.search_columns import (
    ACQUISITION,
    ENZYME,
    measurement_cells,
    search_cells,
)
from isoflow.export.provenance import Provenance, needs_species
from isoflow.export.provenance.statements import INSTRUMENT, ORGANISM
from isoflow.tabular.text import folded
from isoflow.tabular.tsv import write_tsv_rows

# The format fixes this order, in which each of the three kinds may have any number of columns.
ORDER = (
    "source name",
    "characteristics[",
    "assay name",
    "technology type",
    "comment[",
    "factor value[",
)
REQUIRED = (ORGANISM, "characteristics[organism part]", ACQUISITION, INSTRUMENT, ENZYME)
# These describe the sheet that was given, and not this one.
NOT_PASSED_ON = ("comment[sdrf validation hash]",)


def sdrf_rows(study: Study, provenance: Provenance) -> list[Annotations]:
    """Each run's cells by heading. A heading with several cells is repeated."""
    rows = []
    for run, design in zip(study.runs, design_cells(study), strict=True):
        psms, origin = provenance.runs[run.key].psms, provenance.origin
        row = {name: [NOT_AVAILABLE] for name in REQUIRED} | measurement_cells(psms, origin)
        for name, cells in design.items():
            is_gap = name in row and set(map(folded, cells)) == {NOT_AVAILABLE}
            if not is_gap and name not in NOT_PASSED_ON:
                row[name] = cells
        rows.append(row | search_cells(psms, origin) | _run_cells(study, run, provenance))
    return rows


def write_sdrf(rows: list[Annotations], path: Path) -> None:
    names = dict.fromkeys(name for row in rows for name in row)
    columns = [
        (name, repeat)
        for start in ORDER
        for name in names
        if name.startswith(start)
        for repeat in range(max(len(row.get(name, ())) for row in rows))
    ]
    cells = ([_cell(row.get(name, []), repeat) for name, repeat in columns] for row in rows)
    write_tsv_rows([[name for name, _ in columns], *cells], path)


def _cell(cells: list[str], repeat: int) -> str:
    if repeat < len(cells):
        return cells[repeat]
    return NOT_APPLICABLE if cells else NOT_AVAILABLE


def _run_cells(study: Study, run: Run, provenance: Provenance) -> Annotations:
    species = list(dict.fromkeys(one.without_strain for one in provenance.species[run.key]))
    instruments = [
        f"NT={model.name};AC={model.accession}" if model.accession else model.name
        for model in provenance.instruments[run.key]
    ]
    return {
        "source name": [run.sample],
        ORGANISM: species or [NOT_AVAILABLE if needs_species(study, run) else NOT_APPLICABLE],
        "assay name": [run.name],
        "technology type": ["proteomic profiling by mass spectrometry"],
        INSTRUMENT: instruments or [NOT_AVAILABLE],
        "comment[label]": ["NT=label free sample;AC=MS:1002038"],
        "comment[data file]": [data_file(run)],
        "comment[sdrf version]": ["v1.1.0"],
        "comment[sdrf annotation tool]": [f"NT=isoflow;VV=v{__version__}"],
    }
