"""The library as a table of fragments, under the headings that DIA-NN and OpenSWATH share."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from isoflow.export.library.entries import Entry
from isoflow.export.library.sequences import with_unimod
from isoflow.peptides.proteins.accessions import accession, split
from isoflow.tabular.tsv import write_tsv_in_parts

MOBILITY = "PrecursorIonMobility"
COLUMNS = (
    *("ModifiedPeptideSequence", "PeptideSequence", "PrecursorCharge", "PrecursorMz"),
    *("NormalizedRetentionTime", MOBILITY, "ProteinId", "GeneName"),
    *("ProductMz", "LibraryIntensity", "FragmentType", "FragmentSeriesNumber", "FragmentCharge"),
    "FragmentLossType",
)
LOSS_NAMES = {"": "noloss", "P": "H3PO4"}
TALLEST = 10_000  # the intensity of each precursor's strongest fragment
NO_MOBILITY = -1.0  # as OpenSWATH marks it
ENTRIES_PER_PART = 10_000


def write_transitions(entries: Sequence[Entry], path: Path) -> None:
    """Write a row for each fragment. The column of ion mobility is there only if any has one."""
    has_mobility = any(not math.isnan(entry.inv_k0) for entry in entries)

    def part(start: int) -> pd.DataFrame:
        rows = [row for entry in entries[start : start + ENTRIES_PER_PART] for row in _rows(entry)]
        return pd.DataFrame(rows, columns=COLUMNS).drop(columns=[] if has_mobility else MOBILITY)

    write_tsv_in_parts(map(part, range(0, max(len(entries), 1), ENTRIES_PER_PART)), path)


def _rows(entry: Entry) -> Iterator[tuple[str | float, ...]]:
    """An entry's rows, the strongest fragment first."""
    precursor = (
        with_unimod(entry.peptide),
        entry.peptide.sequence,
        entry.charge,
        round(entry.precursor_mz, 5),
        entry.rt_min,
        NO_MOBILITY if math.isnan(entry.inv_k0) else entry.inv_k0,
        _one_line(";".join(dict.fromkeys(map(accession, split(entry.proteins))))),
        _one_line(entry.genes),
    )
    heights = {peak: float(entry.intensity[peak]) for peak in entry.fragments}
    scale = TALLEST / max(heights.values())
    for peak in sorted(heights, key=lambda peak: -heights[peak]):
        ion, length, _, mz = entry.fragments[peak]
        measures = round(mz, 5), round(scale * heights[peak], 2)
        yield *precursor, *measures, ion.series, length, ion.charge, LOSS_NAMES[ion.loss]


def _one_line(text: str) -> str:
    """Neither reader knows quotes, so a tab or a line break in a name would split its row."""
    return " ".join(text.split())
