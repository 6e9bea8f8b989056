"""The embedded search: `peptide_index` shortlists each precursor's peptides, and Sage scores them.

Sage's own index holds every fragment of every modified peptide and decoy. It would take 4 GB for
a human proteome, and 50 to 75 GB for its phosphopeptides or its unspecific peptides.
"""

from collections.abc import Mapping
from functools import cached_property, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray, IntArray, offsets_of
from isoflow.core.errors import IsoflowError
from isoflow.core.files import MB
from isoflow.core.processes import in_processes, usable_processes
from isoflow.core.threads import Workers
from isoflow.identify.engines.engine import Engine, Proposal, Resources
from isoflow.identify.engines.peptide_index.index import Digest, Index
from isoflow.identify.engines.peptide_index.search_space import search_space
from isoflow.identify.engines.peptide_index.shortlist import Shortlists, Spectra, shortlists
from isoflow.identify.engines.sage_scorer import CANDIDATES, SageScorer
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.activation import Activation
from isoflow.peptides.masses import CARBON_13_STEP, PROTON
from isoflow.peptides.proforma import proforma
from isoflow.peptides.proteins.accessions import protein_list

SPECTRA_PER_BATCH = 250
SPECTRA_PER_PROCESS = 1000  # fewer would not repay its start
CHARGES = (1, 2, 3, 4)  # tried where a spectrum states none
INDEX_SHARE = 1 / 3  # of the memory
USUAL_INDEX_BYTES = 1000 * MB  # a larger one is cut, unless more memory is given
USUAL_TOLERANCE, USUAL_MASS = Tolerance(10, "ppm"), 1500.0
SECONDS_PER_PEPTIDE = 5e-8  # to compare it with a spectrum, as measured
MAX_PEPTIDES_PER_PRECURSOR = 5_000_000
PRECURSORS_PER_RUN = 200_000  # of two hours, in the guided search
COLUMNS = ("query", "charge", "score", "peptide", "proteins", "is_decoy", "is_semi_specific")


class Sage(Engine):
    name = "Sage"
    rules = ("auto", "decoys", "engine")
    searches_in_parts = True

    def __init__(self, parameters: Mapping[str, str], resources: Resources) -> None:
        super().__init__(parameters, resources)
        if self.further_options:
            raise IsoflowError(
                "The embedded Sage takes no further options. Remove ext.args from your config."
            )

    def check(self) -> str:
        if (peptides := self._peptides_per_precursor()) > MAX_PEPTIDES_PER_PRECURSOR:
            hours = peptides * SECONDS_PER_PEPTIDE * PRECURSORS_PER_RUN / 3600
            raise IsoflowError(
                f"The search is too large to finish. It has about {self._digest.forms() / 1e6:,.0f}"
                f" million peptides, with their modified forms and decoys. Each precursor would be "
                f"compared with {peptides / 1e6:,.1f} million, where the limit is "
                f"{MAX_PEPTIDES_PER_PRECURSOR / 1e6:g}, and a usual run would take {hours:,.0f} "
                f"CPU hours. More memory would not help. Give {self._ways_out()}."
            )
        return f"sagepy {metadata.version('sagepy')}"

    def _peptides_per_precursor(self) -> float:
        tolerance = self.settings.precursor_tolerance or USUAL_TOLERANCE
        width = 2 * float(tolerance.at(np.array(USUAL_MASS)))
        return self._digest.forms() * self._digest.share_within(width)

    def index_bytes(self) -> int:
        return min(self._digest.index_bytes, USUAL_INDEX_BYTES)

    def prepare(self) -> None:
        self._digest.whole_index(self._room)

    def propose(
        self, spectra: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> Proposal:
        precursors, rows = _precursors(spectra), []
        windows = self._windows(precursors["mass"].to_numpy(), tolerances)
        for part, index in self._digest.parts(windows, self._room):
            rows += self._search_part(index, precursors.iloc[part], tolerances)
            del index  # or two parts would be in memory at once
        found = pd.concat([batch for batch in rows if len(batch)] or [_table([])])
        found = found.sort_values(["query", "score", "charge"], ascending=[True, False, True])
        best = found.groupby("query").head(CANDIDATES).reset_index(drop=True)
        return Proposal(best, PsmMetadata())

    @cached_property
    def _digest(self) -> Digest:
        sequences = [sequence for _, sequence in self._proteins]
        return Digest(search_space(sequences, self.settings), self.settings.mass_range[1])

    @cached_property
    def _proteins(self) -> list[tuple[str, str]]:
        return self.proteins()

    @cached_property
    def _protein_ends(self) -> IntArray:
        """Among the search space's residues, where one more stands before each protein."""
        return np.cumsum([len(sequence) + 1 for _, sequence in self._proteins])

    @property
    def _room(self) -> int:
        """The bytes that the index, or a part of it, may take."""
        memory_mb = self.resources.memory_mb
        return int(INDEX_SHARE * memory_mb * MB) if memory_mb else USUAL_INDEX_BYTES

    def _ways_out(self) -> str:
        settings, tolerance = self.settings, self.settings.precursor_tolerance or USUAL_TOLERANCE
        would_help = {
            "a narrower --precursor_tolerance": tolerance.daltons > USUAL_TOLERANCE.daltons,
            "fewer --variable_mods": bool(settings.variable),
            "a more specific --digest": settings.specific_ends < 2,
            "a lower --max_peptide_length": settings.max_length > settings.min_length,
        }
        ways = [way for way, helps in would_help.items() if helps]
        return f"{', '.join(ways)} or a smaller --fasta".removeprefix(" or ")

    def _windows(self, masses: FloatArray, tolerances: Tolerances) -> FloatArray:
        """For each precursor and isotope, the lowest and highest mass of its peptide."""
        centres = masses[:, None] - CARBON_13_STEP * np.arange(tolerances.isotope_errors + 1)
        reach, (lightest, heaviest) = tolerances.precursors.at(centres), self.settings.mass_range
        edges = np.maximum(centres - reach, lightest), np.minimum(centres + reach, heaviest)
        return np.stack(edges, axis=2)

    def _search_part(
        self, index: Index, precursors: pd.DataFrame, tolerances: Tolerances
    ) -> list[pd.DataFrame]:
        batches = [
            alike.iloc[first : first + SPECTRA_PER_BATCH]
            for _, alike in precursors.groupby("activation")
            for first in range(0, len(alike), SPECTRA_PER_BATCH)
        ]
        search, threads = partial(self._search_batch, index, tolerances), self.resources.threads
        # sagepy holds Python's lock, so threads share out only the shortlisting.
        if usable_processes(threads) > 1 and len(precursors) >= threads * SPECTRA_PER_PROCESS:
            return list(in_processes(search, batches, threads))
        with Workers(threads) as workers:
            return list(workers.map(search, batches))

    def _search_batch(
        self, index: Index, tolerances: Tolerances, precursors: pd.DataFrame
    ) -> pd.DataFrame:
        scorer = SageScorer(Activation(precursors["activation"].iloc[0]), tolerances.fragments)
        columns = (precursors[name].tolist() for name in ("mz", "intensity", "precursor_mz"))
        queries, charges = precursors.index.tolist(), precursors["charge"].tolist()
        processed = [
            scorer.processed(mz, intensity, (precursor_mz, charge))
            for mz, intensity, precursor_mz, charge in zip(*columns, charges, strict=True)
        ]
        peaks = [scorer.fragment_masses(*pair) for pair in zip(processed, charges, strict=True)]
        masses = np.concatenate(peaks)
        spectra = Spectra(
            self._windows(precursors["mass"].to_numpy(), tolerances),
            masses,
            tolerances.fragments.at(masses),
            offsets_of(list(map(len, peaks))),
            scorer.series,
        )
        lists = shortlists(self._digest.space, index, spectra, tolerances.fragments)
        firsts = np.searchsorted(lists.precursor, np.arange(len(precursors) + 1))
        return _table(
            [
                (queries[n], charges[n], score, *self._described(lists, form))
                for n in np.flatnonzero(np.diff(firsts))
                for form, score in scorer.best(
                    processed[n], peaks[n][0], lists, range(firsts[n], firsts[n + 1])
                )
            ]
        )

    def _described(self, lists: Shortlists, form: int) -> tuple[str, str, bool, bool]:
        """A form's values for the last four COLUMNS."""
        sequence, starts = lists.sequence(form), lists.starts_of(form)
        n_term, *shifts, c_term = lists.shifts[form, : len(sequence) + 2].tolist()
        names = (self._proteins[n][0] for n in self._protein_ends.searchsorted(starts))
        is_decoy = bool(lists.is_decoy[form])
        return (
            proforma(sequence, shifts, n_term, c_term),
            protein_list(names, is_decoy),
            is_decoy,
            self._digest.space.is_semi_specific(starts, len(sequence)),
        )


def _precursors(msms: pa.Table) -> pd.DataFrame:
    """A row for each spectrum and each charge to try, by mass. The index is the spectrum's row."""
    # These are views of the peaks, which `to_pandas` would copy for each precursor.
    peaks = {n: pd.Series([row.values.to_numpy() for row in msms[n]]) for n in ("mz", "intensity")}
    scans = msms.select(["precursor_mz", "precursor_charge", "activation"]).to_pandas()
    scans = scans.rename(columns={"precursor_charge": "charge"}).assign(**peaks)
    unstated = scans[scans["charge"] <= 0]
    precursors: pd.DataFrame = pd.concat(
        [scans[scans["charge"] > 0], *(unstated.assign(charge=charge) for charge in CHARGES)]
    )
    precursors["mass"] = (precursors["precursor_mz"] - PROTON) * precursors["charge"]
    return precursors.sort_values("mass", kind="stable")


def _table(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(COLUMNS))
