"""Sage with its own digest and its own uncut index, as the reference for isoflow's."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from sagepy import core as sage
from sagepy_connector import py_database, py_modification

from isoflow.identify.engines.engine import Engine, Proposal, fasta_text
from isoflow.identify.engines.sage import COLUMNS
from isoflow.identify.engines.sage_scorer import CANDIDATES, MAX_FRAGMENT_CHARGE, PEAKS
from isoflow.identify.engines.settings import MAX_VARIABLE_MODIFICATIONS
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.modification_sites import Modification
from isoflow.peptides.proforma import proforma
from isoflow.peptides.proteins.accessions import protein_list

TERMINI = {("N", False): "^", ("C", False): "$", ("N", True): "[", ("C", True): "]"}


class SageWithOwnIndex(Engine):
    """It knows only b and y ions, and keeps each protein's first methionine."""

    name = "Sage"
    rules = ("auto",)

    def check(self) -> str:
        return "sagepy"

    def propose(
        self, spectra: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> Proposal:
        precursors, fragments, isotope_errors = tolerances
        processor = sage.SpectrumProcessor(PEAKS, deisotope=not fragments.is_wide)
        scorer = sage.Scorer(
            precursor_tolerance=_window(precursors),
            fragment_tolerance=_window(fragments),
            max_fragment_charge=1 if fragments.is_wide else MAX_FRAGMENT_CHARGE,
            min_matched_peaks=4,
            min_isotope_err=0,
            max_isotope_err=isotope_errors,
            report_psms=CANDIDATES,
            annotate_matches=False,
            static_mods={},
            variable_mods={},
        )
        # Precursors of like mass read the same parts of the index, which then stay in the cache.
        mz, charge = (spectra[name].to_numpy() for name in ("precursor_mz", "precursor_charge"))
        order, rows = np.argsort(mz * charge), []
        for batch in np.array_split(order, len(order) // 5000 + 1):
            queries = [processor.process(_spectrum(spectra, row)) for row in batch]
            best = scorer.score_collection_top_n(self._index, queries, self.resources.threads)
            found = zip(batch, best, strict=True)
            rows += [(row, *self._described(match)) for row, matches in found for match in matches]
        return Proposal(pd.DataFrame(rows, columns=COLUMNS), PsmMetadata())

    def _described(self, match: Any) -> tuple:
        peptide = self._index[match.peptide_idx]
        termini = (peptide.n_term or 0, peptide.c_term or 0)
        return (
            match.charge,
            match.hyperscore,
            proforma(peptide.sequence, peptide.modifications, *termini),
            protein_list(peptide.proteins, peptide.decoy),
            peptide.decoy,
            peptide.semi_enzymatic,
        )

    @cached_property
    def _index(self) -> Any:
        os.environ["RAYON_NUM_THREADS"] = str(self.resources.threads)
        settings, enzyme, variable = self.settings, self.settings.enzyme, {}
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
        parameters = py_database.PyParameters(
            bucket_size=8192,
            py_enzyme_builder=digestion.get_py_ptr(),
            peptide_min_mass=settings.mass_range[0],
            peptide_max_mass=settings.mass_range[1],
            min_ion_index=2,
            static_mods=py_modification.py_validate_mods(
                {_site(m): m.mass for m in settings.fixed}
            ),
            variable_mods=py_modification.py_validate_var_mods(variable),
            max_variable_mods=MAX_VARIABLE_MODIFICATIONS,
            decoy_tag="rev_",
            generate_decoys=True,
            fasta=fasta_text(self.proteins()),
        )
        configuration = sage.SageSearchConfiguration.from_py_parameters(parameters)
        return configuration.generate_indexed_database()


def _site(modification: Modification) -> str:
    terminus = TERMINI.get((modification.terminus, modification.of_protein), "")
    return terminus + modification.residues


def _window(tolerance: Tolerance) -> Any:
    return sage.Tolerance(**{tolerance.unit.lower(): (-tolerance.value, tolerance.value)})


def _spectrum(spectra: pa.Table, row: int) -> Any:
    mz, intensity = (spectra[n][row].values.to_numpy().astype("f4") for n in ("mz", "intensity"))
    precursor, charge = (spectra[n][row].as_py() for n in ("precursor_mz", "precursor_charge"))
    return sage.RawSpectrum(
        file_id=0,
        spec_id="",
        total_ion_current=float(intensity.sum()),
        precursors=[sage.Precursor(precursor, charge=charge or None)],
        mz=mz,
        intensity=intensity,
    )
