"""The embedded search: Sage, through sagepy.

Without the guided search, isotope errors of 0 to 2 are allowed, and a discriminant is learned for
each run from Sage's own features. The hyperscore stays if there is too little to learn from.

For each million residues, the index was measured at 0.35 to 0.4 GB for a specific digest, 5.5 GB
for a semi-specific one, and 3.6 or 64 GB for a non-specific one of 8 to 12 or 6 to 40 residues.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.errors import MissingExtraError
from isoflow.core.processes import in_processes, usable_processes
from isoflow.identify.engines import settings as limits
from isoflow.identify.engines.engine import Engine, fasta_text
from isoflow.identify.precursors.mass_errors import drift
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.hits import Hit, monoisotopic_mz, psm_table
from isoflow.identify.scoring.discriminant import DISCRIMINANT, discriminant_scores
from isoflow.identify.search.run import Candidates
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.masses import CARBON_13_STEP, PROTON
from isoflow.peptides.modification_sites import Modification
from isoflow.peptides.proforma import neutral_mass, proforma
from isoflow.peptides.proteins.accessions import protein_list

try:
    from sagepy import core as sage
    from sagepy_connector import py_database, py_modification  # type: ignore[import-untyped]
except ModuleNotFoundError:
    raise MissingExtraError("Searching with Sage", "sagepy", "search") from None

SPECTRA_PER_BATCH = 5000
SPECTRA_PER_PROCESS = 15_000  # fewer would not repay its start
CANDIDATES = 4  # for each precursor; the best may owe its score to another peptide's peaks
# At high resolution the raw score is good, and a model learned from fewer decoys is no better.
DECOYS_TO_IMPROVE = 100
PEPTIDE_BYTES, FRAGMENT_BYTES = 240, 8.5  # at the peak of building the index, as measured
SNIPPET = 50
SAMPLED_RESIDUES = (500, 3000, 30_000)  # by the number of specific ends
TERMINI = {("N", False): "^", ("C", False): "$", ("N", True): "[", ("C", True): "]"}
TRY_COMET = (
    "Sage's hits were too few to rescore, and its raw score is weak on low-resolution MS/MS. "
    "--search_engine comet may find more."
)


class Named(NamedTuple):
    peptide: str
    proteins: str
    is_decoy: bool
    is_semi_specific: bool


class Sage(Engine):
    name = "Sage"
    rules = ("auto", "decoys", "engine")

    def check(self) -> str:
        self.proteins()
        return f"sagepy {metadata.version('sagepy')}"

    def index_bytes(self) -> int:
        """Scaled up from the index of snippets from all over the proteins."""
        residues = "".join(sequence for _, sequence in self.proteins())
        step = max(
            SNIPPET * len(residues) // SAMPLED_RESIDUES[self.settings.specific_ends], SNIPPET
        )
        sample = "".join(
            residues[first : first + SNIPPET] for first in range(0, len(residues), step)
        )
        index = self._indexed([("sample", sample)])
        size = index.num_peptides * PEPTIDE_BYTES + index.num_fragments * FRAGMENT_BYTES
        return int(size * len(residues) / len(sample))

    def identify(
        self, msms: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> pa.Table:
        scans = _frame_of(msms)
        best = self._matches(scans, tolerances, 1, self.resources.threads)
        found = zip(scans.itertuples(), best, strict=True)
        matches = [(scan, own[0]) for scan, own in found if own]
        hits = [self._hit(scan, match) for scan, match in matches]
        scores, fragments = None, tolerances.fragments
        if sum(hit.is_decoy for hit in hits) >= (1 if fragments.is_wide else DECOYS_TO_IMPROVE):
            scores = self._rescored(hits, [match for _, match in matches])
        if scores is not None:
            hits = [replace(h, score=round(s, 4)) for h, s in zip(hits, scores, strict=True)]
        score = "Sage's hyperscore" if scores is None else DISCRIMINANT
        hits, notes = replace(confidence, rule="decoys").apply(hits, searched_decoys=True)
        notes |= {"rule": f"target-decoy q <= {confidence.fdr:g} on {score}", "score": score}
        warnings = [TRY_COMET] if scores is None and fragments.is_wide else []
        return psm_table(hits, warnings=warnings, **notes)

    def candidates(
        self, spectra: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> Candidates:
        # Precursors of like mass read the same parts of the index, which then stay in the cache.
        scans = _frame_of(spectra)
        order = np.argsort((scans["precursor_mz"] - PROTON) * scans["precursor_charge"])
        wanted = min(self.resources.threads, len(order) // SPECTRA_PER_PROCESS)
        processes = usable_processes(wanted)
        threads = math.ceil(self.resources.threads / processes)
        rounds = math.ceil(len(order) / SPECTRA_PER_BATCH / processes)
        batches = np.array_split(order, max(rounds, 1) * processes)

        def of_batch(rows: IntArray) -> pd.DataFrame:
            matches = self._matches(scans.iloc[rows], tolerances, CANDIDATES, threads)
            found = zip(rows, matches, strict=True)
            named = [
                (n, match.hyperscore, *self._named(match)) for n, own in found for match in own
            ]
            return pd.DataFrame(named, columns=["query", "score", *Named._fields])

        # sagepy holds Python's lock, and so do the spectra's way in and the peptides' way out.
        self.prepare()
        parts = list(in_processes(of_batch, batches, processes))
        parts = [part for part in parts if len(part)] or parts[:1]
        return Candidates(pd.concat(parts, ignore_index=True), {})

    def prepare(self) -> None:
        _ = self._index

    @cached_property
    def _index(self) -> Any:
        """Peptides and their reversed decoys. This is the slow part, which all runs share."""
        return self._indexed(self.proteins())

    def _indexed(self, proteins: list[tuple[str, str]]) -> Any:
        os.environ["RAYON_NUM_THREADS"] = str(self.resources.threads)  # or it takes every core
        settings, enzyme = self.settings, self.settings.enzyme
        if any(each.of_protein and each.terminus == "N" for each in settings.variable):
            # Most proteins lose their first methionine, which Sage alone does not allow for.
            proteins += [(name, s[1:]) for name, s in proteins if s[0] == "M" and len(s) > 1]
        fixed = {_site(each): each.mass for each in settings.fixed}
        variable: dict[str, list[float]] = {}
        for each in settings.variable:
            variable.setdefault(_site(each), []).append(each.mass)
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

    def _matches(
        self, scans: pd.DataFrame, tolerances: Tolerances, most: int, threads: int
    ) -> Iterator[list[Any]]:
        """For each spectrum, the best first."""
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
            report_psms=most,
            annotate_matches=False,
            static_mods={},  # the index holds the modifications
            variable_mods={},
        )
        for first in range(0, len(scans), SPECTRA_PER_BATCH):
            batch = scans.iloc[first : first + SPECTRA_PER_BATCH]
            queries = [processor.process(_spectrum(scan)) for scan in batch.itertuples()]
            yield from scorer.score_collection_top_n(self._index, queries, threads)

    def _named(self, match: Any) -> Named:
        peptide = self._index[match.peptide_idx]
        termini = (peptide.n_term or 0, peptide.c_term or 0)
        return Named(
            proforma(peptide.sequence, peptide.modifications, *termini),
            protein_list(peptide.proteins, peptide.decoy),
            peptide.decoy,
            peptide.semi_enzymatic,
        )

    def _hit(self, scan: Any, match: Any) -> Hit:
        named = self._named(match)
        observed_mass = (scan.precursor_mz - PROTON) * match.charge
        return Hit(
            native_id=scan.native_id,
            rt_min=scan.rt_min,
            mz=monoisotopic_mz(observed_mass, match.calcmass, match.charge),
            charge=match.charge,
            peptide=named.peptide,
            proteins=named.proteins,
            score=round(match.hyperscore, 4),
            is_decoy=named.is_decoy,
        )

    def _rescored(self, hits: list[Hit], matches: list[Any]) -> list[float] | None:
        peptides = [self._index[match.peptide_idx] for match in matches]
        features = list(map(_features, matches, _excess_ppm(hits)))
        scores = discriminant_scores(
            np.nan_to_num(features, posinf=0, neginf=0),
            np.array([peptide.decoy for peptide in peptides]),
            [peptide.sequence for peptide in peptides],
        )
        return None if scores is None else list(scores.tolist())


def _excess_ppm(hits: list[Hit]) -> FloatArray:
    """Each precursor's error, less that of the better half of the hits around its time."""
    rt, score, mz, charge = np.array([(h.rt_min, h.score, h.mz, h.charge) for h in hits]).T
    calculated = np.array([neutral_mass(hit.peptide) for hit in hits]) / charge + PROTON
    error = (mz / calculated - 1) * 1e6
    return np.asarray(error - drift(rt, np.where(score >= np.median(score), error, np.nan)))


def _features(match: Any, excess_ppm: float) -> list[float]:
    return [
        math.log1p(max(match.hyperscore, 0)),
        math.log1p(max(match.delta_next, 0)),
        math.log1p(max(-match.poisson, 0)),  # few matched peaks are weak, even if they are all
        math.log1p(match.matched_intensity_pct),
        math.log1p(match.longest_b),
        math.log1p(match.longest_y),
        match.longest_y_pct,
        match.matched_peaks / match.peptide_len,
        math.log1p(abs(excess_ppm)),
        math.log1p(abs(match.average_ppm)),
        round(match.isotope_error / CARBON_13_STEP) != 0,
        math.log(match.peptide_len),
        match.missed_cleavages,
        match.charge > 2,
    ]


def _site(modification: Modification) -> str:
    terminus = TERMINI.get((modification.terminus, modification.of_protein), "")
    return terminus + modification.residues


def _window(tolerance: Tolerance) -> Any:
    return sage.Tolerance(**{tolerance.unit.lower(): (-tolerance.value, tolerance.value)})


def _frame_of(msms: pa.Table) -> pd.DataFrame:
    """With views of the peaks. `to_pandas` would copy a scan's for each of its precursors."""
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
