"""The species and instrument that the user states, in a parameter or in the sheet."""

import difflib
import re

from isoflow.core.errors import IsoflowError
from isoflow.design.sdrf.values import NO_VALUE, properties, term_name
from isoflow.export.provenance.species import Species
from isoflow.spectra.instruments import Instrument, find_model, models
from isoflow.tabular.text import folded

ORGANISM, INSTRUMENT = "characteristics[organism]", "comment[instrument]"
WITH_TAXID = re.compile(r"(.*?) ?\((?:NCBITaxon:|taxid[ :=]?)?(\d+)\)", re.IGNORECASE)
WITH_ACCESSION = re.compile(r"(.+?) ?\((MS:\d{7})\)")


def check_statements(species: str = "", instrument: str = "") -> None:
    """Raise IsoflowError now if a parameter cannot be used, and not after the last run."""
    parse_species(species)
    parse_instrument(instrument)


def parse_species(text: str) -> list[Species]:
    """From --species, a list such as 'human, Zea mays (4577)'."""
    entries = filter(None, (" ".join(entry.split()) for entry in re.split(r"[,;]", text)))
    found = {entry: _species(entry) for entry in entries}
    for entry, species in found.items():
        if not (species.name and species.taxid):
            raise IsoflowError(
                f"--species has '{entry}', which is none of the few species that isoflow knows. "
                "Give its name with its number in NCBI's taxonomy, as in 'Zea mays (4577)'."
            )
    return list(dict.fromkeys(found.values()))


def parse_instrument(text: str) -> Instrument | None:
    """From --instrument, which is a model's name or accession, or both for a new one."""
    if not (text := " ".join(text.split())):
        return None
    if (model := _instrument(text)).accession:
        return model
    close = difflib.get_close_matches(text, [known.name for known in models()], 3, cutoff=0.5)
    hint = f"Did you mean {' or '.join(close)}? " if close else ""
    raise IsoflowError(
        f"--instrument is '{text}', which is no model of the PSI-MS vocabulary. {hint}"
        "Give a newer model with its accession, as in 'Q Exactive (MS:1001911)'."
    )


def species_in(cells: list[str]) -> list[Species]:
    """From a run's cells under ORGANISM."""
    return list(dict.fromkeys(_species(cell) for cell in cells if folded(cell) not in NO_VALUE))


def instruments_in(cells: list[str]) -> list[Instrument]:
    """From a run's cells under INSTRUMENT."""
    return list(dict.fromkeys(_instrument(cell) for cell in cells if folded(cell) not in NO_VALUE))


def _species(text: str) -> Species:
    if both := WITH_TAXID.fullmatch(text):
        return Species.named(both[1], both[2])
    taxid = re.search(r"\d+$", properties(text).get("AC", ""))
    return Species.named(term_name(text), taxid[0] if taxid else "")


def _instrument(text: str) -> Instrument:
    """The name goes first, since published sheets have wrong accessions."""
    both = WITH_ACCESSION.fullmatch(text)
    name, accession = both.groups() if both else (term_name(text), properties(text).get("AC", ""))
    return find_model(name) or find_model(accession) or Instrument(name, accession)
