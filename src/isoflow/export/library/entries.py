"""A library's entries: each quantified precursor with its best spectrum, time and mobility."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.export.annotation import Fragment, explained_peaks, fragments_of, tolerance_for
from isoflow.export.genes import labelled, peptide_labels
from isoflow.export.precursors import KEY, Precursors
from isoflow.peptides.activation import Activation
from isoflow.peptides.masses import PROTON
from isoflow.peptides.notation import parse_peptide
from isoflow.peptides.proforma import Peptide
from isoflow.quantify.abundances.table import passing_groups
from isoflow.quantify.linking.consensus import ConsensusFeatures

MIN_FRAGMENTS = 4
MIN_LENGTH = 2  # a fragment of one residue says nothing of its peptide
NO_SPECTRUM = "without a spectrum"
NOT_COLLISION = "whose best spectrum is ETD or EThcD"
UNKNOWN_SHIFT = "with a modification of unknown site or mass"
FEW_FRAGMENTS = f"with fewer than {MIN_FRAGMENTS} fragments"


@dataclass(frozen=True)
class Entry:
    peptide: Peptide
    charge: int
    proteins: str  # of all its groups, separated by semicolons
    genes: str
    rt_min: float  # of its apex, on the scale of `reference`
    reference: str  # the run to which its runs were aligned
    inv_k0: float  # NaN without ion mobility
    faims_cv: float  # NaN without FAIMS
    mz: FloatArray  # of its spectrum's peaks
    intensity: FloatArray
    fragments: dict[int, Fragment]  # by the position of the peak that each explains

    @property
    def precursor_mz(self) -> float:
        return self.peptide.mass / self.charge + PROTON


@dataclass(frozen=True)
class Library:
    entries: list[Entry]  # in the order of peptide and charge
    left_out: Counter[str]  # the number of precursors, by the cause

    @classmethod
    def of(
        cls, consensus: ConsensusFeatures, groups: pa.Table, spectra: Iterable[Mapping[str, Any]]
    ) -> Self:
        """From the study's PROTEIN_GROUPS, and the rows of its BEST_SPECTRA."""
        features = Precursors.of(consensus, groups).features
        labels = peptide_labels(passing_groups(groups, features["peptide"]))
        described = features[[*KEY, "rt_apex", "reference", "inv_k0", "faims_cv"]]
        rows = labelled(described, labels).to_dict("records")
        pending = {(row["peptide"], row["charge"]): row for row in rows}
        entries, left_out = [], Counter[str]()
        for spectrum in spectra:
            if precursor := pending.pop((spectrum["peptide"], spectrum["charge"]), None):
                if isinstance(made := _entry(precursor, spectrum), Entry):
                    entries.append(made)
                else:
                    left_out[made] += 1
        entries.sort(key=lambda entry: (entry.peptide, entry.charge))
        return cls(entries, left_out + Counter({NO_SPECTRUM: len(pending)}))

    def sentences(self) -> Iterator[str]:
        """What it holds and lacks, and any doubt on its times."""
        yield f"The spectral library has {len(self.entries):,} precursors."
        if self.left_out:
            causes = (f"{count:,} {cause}" for cause, count in self.left_out.most_common())
            yield f"It leaves out {', '.join(causes)}."
        if len(references := sorted({entry.reference for entry in self.entries})) > 1:
            yield (
                "Its retention times are those of runs that could not be aligned with each other "
                f"({', '.join(references)}). Use them only if these had the same gradient."
            )


def _entry(precursor: Mapping[Hashable, Any], spectrum: Mapping[str, Any]) -> Entry | str:
    """A precursor's entry, or why it has none."""
    text, charge = spectrum["peptide"], spectrum["charge"]
    peptide = parse_peptide(text)
    if not peptide or peptide.unplaced or not peptide.mass > 0:
        return UNKNOWN_SHIFT
    if spectrum["activation"] != Activation.COLLISION:  # which is how DIA fragments its ions
        return NOT_COLLISION
    mz, intensity = (np.array(spectrum[name], np.float32) for name in ("mz", "intensity"))
    expected = fragments_of(text, charge, Activation.COLLISION)
    explained = explained_peaks(expected, mz, intensity, tolerance_for(spectrum["is_ion_trap"]))
    fragments = {peak: found for peak, found in explained.items() if found.length >= MIN_LENGTH}
    if len(fragments) < MIN_FRAGMENTS:
        return FEW_FRAGMENTS
    return Entry(
        peptide=peptide,
        charge=charge,
        proteins=precursor["protein"],
        genes=precursor["gene"],
        rt_min=precursor["rt_apex"],
        reference=precursor["reference"],
        inv_k0=precursor["inv_k0"],
        faims_cv=precursor["faims_cv"],
        mz=mz,
        intensity=intensity,
        fragments=fragments,
    )
