"""The library as Skyline's spectrum sequence list (SSL), with the peak list that it refers to."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from isoflow.core.files import whole_file
from isoflow.export.library.entries import Entry
from isoflow.export.library.sequences import with_masses
from isoflow.peptides.masses import PROTON
from isoflow.tabular.tsv import write_tsv

COLUMNS = (
    *("file", "scan", "charge", "sequence", "retention-time"),
    *("ion-mobility", "ion-mobility-units"),
)


def write_ssl(entries: Sequence[Entry], path: Path, peak_list: Path) -> None:
    """Write the list, and beside it the spectra as .ms2. An entry's scan is its number."""
    with whole_file(peak_list) as draft, draft.open("w", encoding="ascii", newline="") as stream:
        stream.write("H\tExtractor\tisoflow\n")
        for scan, entry in enumerate(entries, start=1):
            stream.writelines(_spectrum_lines(scan, entry))
    rows = [
        (peak_list.name, scan, e.charge, with_masses(e.peptide), e.rt_min, *_mobility(e))
        for scan, e in enumerate(entries, start=1)
    ]
    write_tsv(pd.DataFrame(rows, columns=COLUMNS), path)


def _mobility(entry: Entry) -> tuple[float, str]:
    if not math.isnan(entry.inv_k0):
        return entry.inv_k0, "1/K0"
    return (0.0, "none") if math.isnan(entry.faims_cv) else (entry.faims_cv, "V")


def _spectrum_lines(scan: int, entry: Entry) -> Iterator[str]:
    """All the peaks as they were measured, since Skyline finds the fragments itself."""
    yield f"S\t{scan}\t{scan}\t{entry.precursor_mz:.5f}\n"
    yield f"I\tRTime\t{entry.rt_min:.4f}\n"
    yield f"Z\t{entry.charge}\t{entry.peptide.mass + PROTON:.5f}\n"
    peaks = zip(entry.mz.tolist(), entry.intensity.tolist(), strict=True)
    yield from (f"{mz:.5f} {intensity:.2f}\n" for mz, intensity in peaks)
