"""Where a study's results come from: its species, instruments, files and settings.

The mzTab and the SDRF both state these. What nothing says stays empty, and is never guessed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from isoflow.design.sdrf.values import NOT_APPLICABLE
from isoflow.design.study import BLANK, Run, Study
from isoflow.export.provenance import statements
from isoflow.export.provenance.origin import Origin
from isoflow.export.provenance.species import Species
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.spectra.instruments import Instrument, find_model
from isoflow.tabular.text import folded


class RunFacts(NamedTuple):
    """What earlier steps found of a run."""

    instrument: str  # as its file names it
    psms: PsmMetadata
    has_peak_list: bool = False
    n_unlisted: int = 0  # its PSMs that pass, and have no spectrum in the peak list


@dataclass(frozen=True)
class Provenance:
    """The mappings go by the runs' keys."""

    origin: Origin
    runs: Mapping[str, RunFacts]
    instruments: dict[str, list[Instrument]]
    species: dict[str, list[Species]]
    species_from_fasta: list[Species]  # if some run's species rest on nothing else

    @classmethod
    def of(
        cls, study: Study, origin: Origin, runs: Mapping[str, RunFacts], in_fasta: Sequence[Species]
    ) -> Self:
        """After the sheet come --species and then the FASTA, or the file and then --instrument."""
        given = statements.parse_species(origin.species)
        model = statements.parse_instrument(origin.instrument)
        instruments, species, from_fasta = {}, {}, []
        for run in study.runs:
            cells = study.annotations.get(run.key, {})
            in_sheet = statements.instruments_in(cells.get(statements.INSTRUMENT, []))
            instruments[run.key] = in_sheet or _instruments(runs[run.key].instrument, model)
            species[run.key] = statements.species_in(cells.get(statements.ORGANISM, []))
            if not species[run.key] and needs_species(study, run):
                from_fasta = [] if given else list(in_fasta)
                species[run.key] = given or from_fasta
            species[run.key] = [_numbered(one, [*given, *in_fasta]) for one in species[run.key]]
        return cls(origin, runs, instruments, species, from_fasta)

    @property
    def all_instruments(self) -> list[Instrument]:
        return list(dict.fromkeys(one for some in self.instruments.values() for one in some))

    def species_of_sample(self, study: Study, sample: str) -> list[Species]:
        runs = (run for run in study.runs if run.sample == sample)
        return list(dict.fromkeys(one for run in runs for one in self.species[run.key]))


def needs_species(study: Study, run: Run) -> bool:
    """A blank has none, and nor has a sample of synthetic peptides whose sheet says so."""
    cells = study.annotations.get(run.key, {}).get(statements.ORGANISM, [])
    return run.role != BLANK and set(map(folded, cells)) != {NOT_APPLICABLE}


def _instruments(in_file: str, given: Instrument | None) -> list[Instrument]:
    if model := find_model(in_file) or given:
        return [model]
    return [Instrument(in_file)] if in_file else []


def _numbered(species: Species, known: Sequence[Species]) -> Species:
    """An SDRF mostly has the name alone."""
    namesakes = (other for other in known if other.name.casefold() == species.name.casefold())
    return species if species.taxid else next(namesakes, species)
