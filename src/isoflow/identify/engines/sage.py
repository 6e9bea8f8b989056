"""The embedded search: Sage, through sagepy.

For each million residues, the index was measured at 0.35 to 0.4 GB for a specific digest, 5.5 GB
for a semi-specific one, and 3.6 or 64 GB for a non-specific one of 8 to 12 or 6 to 40 residues.
"""

import math
import os
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import IntArray
from isoflow.core.errors import MissingExtraError
from isoflow.core.processes import in_processes, usable_processes
from isoflow.identify.engines import settings as limits
from isoflow.identify.engines.engine import Engine, Proposal, fasta_text
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.masses import PROTON
from isoflow.peptides.modification_sites import Modification
from isoflow.peptides.proforma import proforma
from isoflow.peptides.proteins.accessions import protein_list

try:
    from sagepy import core as sage
    from sagepy_connector import py_database, py_modification  # type: ignore[import-untyped]
except ModuleNotFoundError:
    raise MissingExtraError("Searching with Sage", "sagepy", "search") from None

SPECTRA_PER_BATCH = 5000
SPECTRA_PER_PROCESS = 15_000  # fewer would not repay its start
CANDIDATES = 4  # for each precursor; the best may owe its score to another peptide's peaks
PEPTIDE_BYTES, FRAGMENT_BYTES = 240, 8.5  # at the peak of building the index, as measured
SNIPPET = 50
SAMPLED_RESIDUES = (500, 3000, 30_000)  # by the number of specific ends
TERMINI = {("N", False): "^", ("C", False): "$", ("N", True): "[", ("C", True): "]"}
CANDIDATE_COLUMNS = ("peptide", "proteins", "is_decoy", "is_semi_specific", "charge", "score")


class Sage(Engine):
    name = "Sage"
    rules = ("auto", "decoys", "engine")

    def check(self) -> str:
        self.proteins()
        return f"sagepy {metadata.version('sagepy')}"

    def index_bytes(self) -> int:
        """The index's size, scaled up from that of snippets from all over the proteins."""
        residues = "".join(sequence for _, sequence in self.proteins())
        sampled = SAMPLED_RESIDUES[self.settings.specific_ends]
        starts = range(0, len(residues), max(SNIPPET * len(residues) // sampled, SNIPPET))
        sample = "".join(residues[start : start + SNIPPET] for start in starts)
        index = self._indexed([("sample", sample)])
        size = index.num_peptides * PEPTIDE_BYTES + index.num_fragments * FRAGMENT_BYTES
        return int(size * len(residues) / len(sample))

    def propose(
        self, spectra: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> Proposal:
        # Precursors of like mass read the same parts of the index, which then stay in the cache.
        scans = _frame_of(spectra)
        order = np.argsort((scans["precursor_mz"] - PROTON) * scans["precursor_charge"])
        wanted = min(self.resources.threads, len(order) // SPECTRA_PER_PROCESS)
        processes = usable_processes(wanted)
        threads = math.ceil(self.resources.threads / processes)
        rounds = math.ceil(len(order) / SPECTRA_PER_BATCH / processes)
        batches = np.array_split(order, max(rounds, 1) * processes)

        def of_batch(rows: IntArray) -> pd.DataFrame:
            matches = self._matches(scans.iloc[rows], tolerances, threads)
            found = zip(rows, matches, strict=True)
            named = [(row, *self._candidate(match)) for row, best in found for match in best]
            return pd.DataFrame(named, columns=["query", *CANDIDATE_COLUMNS])

        # sagepy holds Python's lock, and so do the spectra's way in and the peptides' way out.
        self.prepare()
        parts = list(in_processes(of_batch, batches, processes))
        parts = [part for part in parts if len(part)] or parts[:1]
        return Proposal(pd.concat(parts, ignore_index=True), PsmMetadata())

    def prepare(self) -> None:
        _ = self._index

    @cached_property
    def _index(self) -> Any:
        """Peptides and their reversed decoys. This is the slow part, which all runs share."""
        return self._indexed(self.proteins())

    def _indexed(self, proteins: list[tuple[str, str]]) -> Any:
        os.environ["RAYON_NUM_THREADS"] = str(self.resources.threads)  # or it takes every core
        settings, enzyme = self.settings, self.settings.enzyme
        if any(mod.of_protein and mod.terminus == "N" for mod in settings.variable):
            # Most proteins lose their first methionine, which Sage alone does not allow for.
            proteins += [(name, s[1:]) for name, s in proteins if s[0] == "M" and len(s) > 1]
        fixed = {_site(mod): mod.mass for mod in settings.fixed}
        variable: dict[str, list[float]] = {}
        for mod in settings.variable:
            variable.setdefault(_site(mod), []).append(mod.mass)
        digestion = sage.EnzymeBuilder(
            missed_cleavages=settings.missed_cleavages,
            min_len=settings.min_length,
            max_len=settings.max_length,
            cleave_at=enzyme.cuts if settings.specific_ends else "",
            restrict=enzyme.unless_before or None,
            c_terminal=enzyme.cuts_after,
            semi_enzymatic=settings.specific_ends == 1,
        )
        # sagepy's own constructor would also put a terminal modification on the first residue.
        parameters = py_database.PyParameters(
            bucket_size=8192,
            py_enzyme_builder=digestion.get_py_ptr(),
            peptide_min_mass=settings.mass_range[0],
            peptide_max_mass=settings.mass_range[1],
            min_ion_index=2,
            static_mods=py_modification.py_validate_mods(fixed),
            variable_mods=py_modification.py_validate_var_mods(variable),
            max_variable_mods=limits.MAX_VARIABLE_MODIFICATIONS,
            decoy_tag="rev_",
            generate_decoys=True,
            fasta=fasta_text(proteins),
        )
        configuration = sage.SageSearchConfiguration.from_py_parameters(parameters)
        return configuration.generate_indexed_database()

    def _matches(self, scans: pd.DataFrame, tolerances: Tolerances, threads: int) -> Any:
        """A list of Sage's matches for each spectrum, the best first."""
        precursors, fragments, isotope_errors = tolerances
        # At unit resolution isotopes do not show a fragment's charge, and chance matches abound.
        processor = sage.SpectrumProcessor(take_top_n=150, deisotope=not fragments.is_wide)
        scorer = sage.Scorer(
            precursor_tolerance=_window(precursors),
            fragment_tolerance=_window(fragments),
            max_fragment_charge=1 if fragments.is_wide else 3,
            min_matched_peaks=4,
            min_isotope_err=0,
            max_isotope_err=isotope_errors,
            report_psms=CANDIDATES,
            annotate_matches=False,
            static_mods={},  # the index holds the modifications
            variable_mods={},
        )
        queries = [processor.process(_spectrum(scan)) for scan in scans.itertuples()]
        return scorer.score_collection_top_n(self._index, queries, threads)

    def _candidate(self, match: Any) -> tuple[str, str, bool, bool, int, float]:
        """A match's values for CANDIDATE_COLUMNS."""
        peptide = self._index[match.peptide_idx]
        termini = (peptide.n_term or 0, peptide.c_term or 0)
        return (
            proforma(peptide.sequence, peptide.modifications, *termini),
            protein_list(peptide.proteins, peptide.decoy),
            peptide.decoy,
            peptide.semi_enzymatic,
            match.charge,
            match.hyperscore,
        )


def _site(modification: Modification) -> str:
    terminus = TERMINI.get((modification.terminus, modification.of_protein), "")
    return terminus + modification.residues


def _window(tolerance: Tolerance) -> Any:
    return sage.Tolerance(**{tolerance.unit.lower(): (-tolerance.value, tolerance.value)})


def _frame_of(msms: pa.Table) -> pd.DataFrame:
    """The spectra with views of their peaks, which `to_pandas` would copy for each precursor."""
    peaks = {n: pd.Series([row.values.to_numpy() for row in msms[n]]) for n in ("mz", "intensity")}
    scans: pd.DataFrame = msms.drop_columns(list(peaks)).to_pandas()
    return scans.assign(**peaks)


def _spectrum(scan: Any) -> Any:
    return sage.RawSpectrum(
        file_id=0,
        spec_id=scan.native_id,
        total_ion_current=float(scan.intensity.sum()),
        precursors=[sage.Precursor(scan.precursor_mz, charge=scan.precursor_charge or None)],
        mz=scan.mz.astype(np.float32),
        intensity=scan.intensity.astype(np.float32),
    )
