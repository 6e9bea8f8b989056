"""Mascot, on the user's own server."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from isoflow.core.errors import IsoflowError
from isoflow.core.files import whole_file
from isoflow.identify.engines.engine import Resources
from isoflow.identify.engines.external import ExternalEngine
from isoflow.identify.engines.further_options import with_options
from isoflow.identify.engines.mascot_server import MascotServer
from isoflow.identify.engines.settings import USUAL_LENGTHS, SearchSettings
from isoflow.identify.tolerances import Tolerances
from isoflow.peptides.activation import Activation
from isoflow.peptides.modification_sites import Modification
from isoflow.spectra.formats.mgf import INSTRUMENTS

ENZYME_NAMES = {"Glu-C": "V8-DE"}
# Mascot lists a modification once for each residue, except for these groups.
RESIDUE_GROUPS = {"Phospho": "ST", "Deamidated": "NQ"}
PERSONAL = re.compile(rb"^(USERNAME|USEREMAIL|USERID|SESSIONID)=[^\r\n]*", re.IGNORECASE)
ADJUSTABLE = ("COM", "CHARGE", "INSTRUMENT", "USERNAME", "USEREMAIL")


class Mascot(ExternalEngine):
    name = "Mascot"
    rules = ("auto", "decoys", "mascot_score")  # a .dat file has no expectation values
    result_suffixes = (".dat",)

    def __init__(self, parameters: Mapping[str, str], resources: Resources) -> None:
        super().__init__(parameters, resources)
        self._url = parameters["mascot_url"]
        self._timeout = float(parameters["mascot_timeout"]) * 60
        self._database = parameters["mascot_database"]
        self._taxonomy = parameters["mascot_taxonomy"]
        if not self._database:
            raise IsoflowError("Mascot searches a database on its server. Give --mascot_database.")
        if self.settings.specific_ends == 1 and self.settings.enzyme.name != "Trypsin":
            raise IsoflowError(
                "Of the semi-specific digests, Mascot knows only that of Trypsin. "
                "Choose another --digest or --search_engine."
            )
        if (self.settings.min_length, self.settings.max_length) != USUAL_LENGTHS:
            raise IsoflowError(
                "Mascot takes the limits of peptide length from its server. "
                "Leave out --min_peptide_length and --max_peptide_length."
            )
        for mod in self.settings.fixed + self.settings.variable:
            if not mod.name:
                message = f"Mascot takes no modification by mass, such as {mod}. Give its name."
                raise IsoflowError(message)

    def check(self) -> str:
        with MascotServer.session(self._url, self._timeout):
            return "the server's, as each result file says"

    def run(self, mgf: Path, tolerances: Tolerances, activation: Activation) -> Path:
        download, result = mgf.with_suffix(".download"), mgf.with_suffix(".dat")
        with MascotServer.session(self._url, self._timeout) as server:
            server.fetch(server.search(self._form(tolerances, activation), mgf), download)
        with download.open("rb") as lines, whole_file(result) as draft, draft.open("wb") as kept:
            kept.writelines(PERSONAL.sub(rb"\1=", line) for line in lines)
        return result

    def _form(self, tolerances: Tolerances, activation: Activation) -> dict[str, str | list[str]]:
        settings, (precursors, fragments, isotope_errors) = self.settings, tolerances
        for_collisions = "ESI-TRAP" if fragments.is_wide else "ESI-FTICR"
        form: dict[str, str | list[str]] = {
            "FORMVER": "1.01",
            "SEARCH": "MIS",
            "FORMAT": "Mascot generic",
            "REPORT": "AUTO",
            "COM": "isoflow",
            "USERNAME": "isoflow",
            "USEREMAIL": "",
            "DB": self._database,
            "TAXONOMY": self._taxonomy,
            "DECOY": "1",
            "CLE": _cleavage(settings),
            "PFA": str(settings.missed_cleavages),
            "MODS": _titles(settings.fixed),
            "IT_MODS": _titles(settings.variable),
            "MASS": "Monoisotopic",
            "TOL": f"{precursors.value:g}",
            "TOLU": precursors.unit,
            "PEP_ISOTOPE_ERROR": str(isotope_errors),
            "ITOL": f"{fragments.value:g}",
            "ITOLU": fragments.unit,
            "CHARGE": "2+ and 3+",  # for the spectra that give none
            "INSTRUMENT": INSTRUMENTS.get(activation, for_collisions),
        }
        options = {name.upper(): value for name, value in self.further_options.items()}
        return with_options(form, options, ADJUSTABLE)


def _cleavage(settings: SearchSettings) -> str:
    name = ENZYME_NAMES.get(settings.enzyme.name, settings.enzyme.name)
    return ("None", f"semi{name}", name)[settings.specific_ends]


def _titles(modifications: Iterable[Modification]) -> list[str]:
    def grouped(mod: Modification) -> Modification:
        group = RESIDUE_GROUPS.get(mod.name, "")
        return replace(mod, residues=group) if mod.site in group and not mod.terminus else mod

    return list(dict.fromkeys(str(grouped(mod)) for mod in modifications))
