"""What all search engines have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple

import pandas as pd
import pyarrow as pa

from isoflow.core.errors import IsoflowError
from isoflow.identify.engines.further_options import parse_options
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.tolerances import Tolerances
from isoflow.peptides.modification_sites import require_masses
from isoflow.peptides.proteins.database import Database


@dataclass(frozen=True)
class Resources:
    """The files and the share of the machine that a search is given."""

    fasta: Path | Sequence[Path] | None = None
    msfragger_jar: Path | None = None
    msfragger_license: Path | None = None
    threads: int = 1
    memory_mb: int | None = None
    contaminants: Path | None = None


class Proposal(NamedTuple):
    """An engine's candidates, any number for each spectrum.

    `rows` have query (the spectrum's row), peptide (in ProForma), proteins, charge, is_decoy,
    is_semi_specific and score (higher is better). With a rule of the engine's own, they also have
    is_confident.
    """

    rows: pd.DataFrame
    metadata: PsmMetadata  # the engine's own score and filter, and any warnings


class Engine(ABC):
    """A search engine, which only proposes candidates. `identify.scoring` chooses among them."""

    name: ClassVar[str]
    rules: ClassVar[tuple[str, ...]]  # those of `Confidence` that its results can be filtered by
    searches_in_parts: ClassVar[bool] = False  # whether proposals for any spectra can be joined

    def __init__(self, parameters: Mapping[str, str], resources: Resources) -> None:
        self.settings = SearchSettings.parse(parameters)
        self.resources = resources
        self.further_options = parse_options(parameters.get("engine_args", ""))

    @abstractmethod
    def check(self) -> str:
        """Find out quickly whether a search can work, and give the engine's version."""

    @abstractmethod
    def propose(
        self, spectra: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> Proposal:
        """The peptides that may explain each row of an MS/MS table.

        An engine that has rules of its own marks them by `confidence`, and keeps its result file
        as `stem` plus a suffix.
        """

    def prepare(self) -> None:  # noqa: B027
        """Do now what all runs share, so that copies of the process need not each do it."""

    def index_bytes(self) -> int:
        """The memory that the peptides will take, if the engine can tell."""
        return 0

    def check_rule(self, confidence: Confidence) -> None:
        if confidence.rule not in self.rules:
            raise IsoflowError(
                f"--confidence {confidence.rule} cannot filter the results of {self.name}. "
                f"Choose from {', '.join(self.rules)}."
            )

    def proteins(self) -> list[tuple[str, str]]:
        """Accessions and sequences, for the engines that search a FASTA with our masses."""
        require_masses(self.settings.fixed + self.settings.variable)
        if not self.resources.fasta:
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
