"""Where a study's results come from: its species, instruments, files and settings.

The mzTab and the SDRF both state these. What nothing says stays empty, and is never guessed.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from isoflow.design.sdrf.values import NOT_APPLICABLE
from isoflow.design.study import BLANK, Run, Study
from isoflow.export.provenance import statements
from isoflow.export.provenance.origin import Origin
from isoflow.export.provenance.species import Species, main_species
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.spectra.instruments import Instrument, find_model
from isoflow.tabular.text import folded


class RunFacts(NamedTuple):
    """What earlier steps found of a run."""

    instrument: str  # as its file names it
    psms: PsmMetadata
    species: Counter[Species]  # the number of its peptides that the FASTA assigns to each
    n_psms: int  # that pass
    has_peak_list: bool = False
    n_unlisted: int = 0  # those of its PSMs that have no spectrum in the peak list


@dataclass(frozen=True)
class Provenance:
    """The mappings go by the runs' keys."""

    origin: Origin
    runs: Mapping[str, RunFacts]
    instruments: dict[str, list[Instrument]]
    species: dict[str, list[Species]]
    species_from_fasta: list[Species]  # those that nobody stated

    @classmethod
    def of(cls, study: Study, origin: Origin, runs: Mapping[str, RunFacts]) -> Self:
        """After the sheet come --species and then the FASTA, or the file and then --instrument."""
        given = statements.parse_species(origin.species)
        model = statements.parse_instrument(origin.instrument)
        counts: dict[str, Counter[Species]] = defaultdict(Counter)
        for run in study.runs:
            counts[run.sample] += runs[run.key].species
        instruments, species, from_fasta = {}, {}, []
        for run in study.runs:
            cells, in_fasta = study.annotations.get(run.key, {}), main_species(counts[run.sample])
            in_sheet = statements.instruments_in(cells.get(statements.INSTRUMENT, []))
            instruments[run.key] = in_sheet or _instruments(runs[run.key].instrument, model)
            named = statements.species_in(cells.get(statements.ORGANISM, []))
            if not named and needs_species(study, run):
                named = given or in_fasta
                from_fasta += [] if given else in_fasta
            species[run.key] = [_numbered(one, [*given, *in_fasta]) for one in named]
        return cls(origin, runs, instruments, species, list(dict.fromkeys(from_fasta)))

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
