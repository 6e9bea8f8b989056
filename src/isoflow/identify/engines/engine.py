"""What all search engines have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

import pyarrow as pa

from isoflow.core.errors import IsoflowError
from isoflow.core.tables import notes_of, with_notes
from isoflow.identify.engines.settings import MAX_ISOTOPE_ERROR, SearchSettings
from isoflow.identify.precursors.isolation import is_dia, with_precursors
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.hits import not_searched
from isoflow.identify.resolution import sign_of_low_resolution, usual_tolerances
from isoflow.identify.search.run import Candidates, GuidedSearch
from isoflow.identify.tolerances import Tolerances
from isoflow.peptides.modification_sites import require_masses
from isoflow.peptides.proteins.database import Database

DIAPASEF = (
    "It is diaPASEF, whose MS/MS frames isoflow does not read. Its MS1 features are still "
    "quantified, and identifications can be given in the samplesheet or come from other runs."
)
UNGUIDED_DIA = (
    "Its isolation windows are those of DIA, which name no precursor to search for. Its MS1 "
    "features are still quantified. Give --guided_search true to search for them."
)


@dataclass(frozen=True)
class Resources:
    """The files and the share of the machine that a search is given."""

    fasta: Path | None = None
    msfragger_jar: Path | None = None
    msfragger_license: Path | None = None
    threads: int = 1
    memory_mb: int | None = None
    contaminants: Path | None = None


class Engine(ABC):
    name: ClassVar[str]
    rules: ClassVar[tuple[str, ...]]  # those of `Confidence` that its results can be filtered by

    def __init__(self, parameters: Mapping[str, str], resources: Resources) -> None:
        self.settings = SearchSettings.parse(parameters)
        self.resources = resources

    @abstractmethod
    def check(self) -> str:
        """Find out quickly whether a search can work, and give the engine's version."""

    @abstractmethod
    def identify(
        self, msms: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> pa.Table:
        """Each spectrum's best hit. An engine's own result file is kept as `stem` plus a suffix."""

    @abstractmethod
    def candidates(
        self, spectra: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> Candidates:
        """The peptides that may explain each spectrum, for the guided search to choose from."""

    def prepare(self) -> None:  # noqa: B027
        """Do now what all runs share, so that copies of the process need not each do it."""

    def index_bytes(self) -> int:
        """The memory that the proteins will take, if the engine can tell."""
        return 0

    def check_rule(self, confidence: Confidence) -> None:
        if confidence.rule not in self.rules:
            raise IsoflowError(
                f"--confidence {confidence.rule} cannot filter the results of {self.name}. "
                f"Choose from {', '.join(self.rules)}."
            )

    def search(
        self, msms: pa.Table, confidence: Confidence, stem: Path, features: pa.Table | None = None
    ) -> pa.Table:
        """One run's hits, with notes on how it was searched and what looks wrong.

        The run's `features` guide the search, if they are given.
        """
        self.check_rule(confidence)
        msms = with_precursors(msms)
        if notes_of(msms).get("is_diapasef"):
            return not_searched("it is diaPASEF", [DIAPASEF])
        if not len(msms):
            return not_searched("it has no MS/MS spectra with a precursor")
        if is_dia(msms) and features is None:
            return not_searched("it is DIA", [UNGUIDED_DIA])

        sign, settings = sign_of_low_resolution(msms), self.settings
        given, usual = settings.fragment_tolerance, usual_tolerances(msms)
        fragments = given or usual.fragments
        tolerances = Tolerances(settings.precursor_tolerance or usual.precursors, fragments)
        if features is None:
            tolerances = tolerances._replace(isotope_errors=MAX_ISOTOPE_ERROR)
            psms = self.identify(msms, tolerances, confidence, stem)
            reason = "as given" if given else f"since {sign or 'nothing suggests low resolution'}"
            how = f"{len(msms):,} spectra, with {tolerances}, {reason}"
            psms = with_notes(psms, search=f"{self.name} searched {how}", **tolerances.notes())
        else:
            psms = GuidedSearch(
                self.name,
                partial(self.candidates, confidence=confidence, stem=stem),
                tolerances,
                (settings.precursor_tolerance is None, given is None),
                settings.enzyme.cuts,
                self.resources.threads,
            ).search(msms, features, confidence)

        warnings = notes_of(psms).get("warnings", [])
        if sign and not fragments.is_wide:
            warnings.append(
                f"--fragment_tolerance {fragments} is too narrow, since {sign}. Leave it at auto."
            )
        return with_notes(psms, warnings=warnings)

    def proteins(self) -> list[tuple[str, str]]:
        """Accessions and sequences, for the engines that search a FASTA with our masses."""
        require_masses(self.settings.fixed + self.settings.variable)
        if self.resources.fasta is None:
            raise IsoflowError(f"{self.name} needs the proteins to search. Give --fasta.")
        # A stop sign ends a translation, so no peptide runs across it.
        database = Database.read(self.resources.fasta, self.resources.contaminants)
        return [
            (accession, piece)
            for accession, protein in database.proteins.items()
            for piece in protein.sequence.split("*")
            if piece
        ]


def fasta_text(proteins: list[tuple[str, str]]) -> str:
    return "".join(f">{accession}\n{sequence}\n" for accession, sequence in proteins)
