"""The embedded database search: Sage, through sagepy."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from sagepy import core as sage

from isoflow.chemistry import PROTON
from isoflow.identify.hits import Hit, monoisotopic_mz, psm_table, within_fdr
from isoflow.identify.proforma import proforma

STATIC_MODIFICATIONS = {"C": "[UNIMOD:4]"}  # carbamidomethyl
VARIABLE_MODIFICATIONS = {"M": ["[UNIMOD:35]"]}  # oxidation
PRECURSOR_PPM = 20.0
FRAGMENT_PPM = 20.0
SPECTRA_PER_BATCH = 5000


class SageSearch:
    """A tryptic search with reversed decoys. Building one indexes the proteins, the slow part."""

    def __init__(self, proteins: Mapping[str, str]) -> None:
        # A stop sign ends a translation, so no peptide runs across it.
        fasta = "".join(
            f">{accession}\n{piece}\n"
            for accession, sequence in proteins.items()
            for piece in re.findall(r"[^*]+", sequence)
        )
        modifications = {
            "static_mods": STATIC_MODIFICATIONS,
            "variable_mods": VARIABLE_MODIFICATIONS,
        }
        trypsin = sage.EnzymeBuilder(
            missed_cleavages=2, min_len=6, max_len=40, cleave_at="KR", restrict="P", c_terminal=True
        )
        self._index = sage.SageSearchConfiguration(
            fasta=fasta, enzyme_builder=trypsin, generate_decoys=True, **modifications
        ).generate_indexed_database()
        self._processor = sage.SpectrumProcessor(take_top_n=150, deisotope=True)
        self._scorer = sage.Scorer(
            precursor_tolerance=sage.Tolerance(ppm=(-PRECURSOR_PPM, PRECURSOR_PPM)),
            fragment_tolerance=sage.Tolerance(ppm=(-FRAGMENT_PPM, FRAGMENT_PPM)),
            min_matched_peaks=4,
            min_isotope_err=0,
            max_isotope_err=2,
            report_psms=1,
            **modifications,
        )

    def search(self, msms: pa.Table, fdr: float, threads: int) -> pa.Table:
        """The confident PSMs among one run's MS/MS spectra."""
        hits = list(self._best_hits(msms, threads))
        return psm_table(within_fdr(hits, fdr), f"Sage, target-decoy q <= {fdr:g}")

    def _best_hits(self, msms: pa.Table, threads: int) -> Iterator[Hit]:
        for batch in msms.to_batches(SPECTRA_PER_BATCH):
            scans = [row for row in batch.to_pandas().itertuples() if row.precursor_mz > 0]
            queries = [self._query(scan) for scan in scans]
            results = self._scorer.score_collection(self._index, queries, threads)
            for scan, match in zip(scans, results, strict=True):
                if match is not None:
                    yield self._hit(scan, match)

    def _query(self, scan: Any) -> Any:
        spectrum = sage.RawSpectrum(
            file_id=0,
            spec_id=scan.native_id,
            total_ion_current=float(scan.intensity.sum()),
            precursors=[sage.Precursor(scan.precursor_mz, charge=scan.precursor_charge or None)],
            mz=scan.mz.astype(np.float32),
            intensity=scan.intensity.astype(np.float32),
        )
        return self._processor.process(spectrum)

    def _hit(self, scan: Any, match: Any) -> Hit:
        peptide = self._index[match.peptide_idx]
        observed_mass = (scan.precursor_mz - PROTON) * match.charge
        return Hit(
            native_id=scan.native_id,
            rt_min=scan.rt_min,
            mz=monoisotopic_mz(observed_mass, match.calcmass, match.charge),
            charge=match.charge,
            peptide=proforma(peptide.sequence, peptide.modifications, peptide.n_term or 0),
            proteins=";".join(sorted(set(peptide.proteins))),
            score=round(match.hyperscore, 4),
            is_decoy=peptide.decoy,
        )
