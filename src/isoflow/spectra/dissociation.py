"""How a precursor was fragmented, from the terms, names and filter strings that files state.

Each of those gives a set of methods by their abbreviations, and `dissociation` judges the sets.
"""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from isoflow.peptides.activation import Activation
from isoflow.spectra.spectrum import Spectrum

log = logging.getLogger(__name__)

Methods = frozenset[str]

# All that heat the ion give b and y ions. SA is supplemental activation, and AI that of AI-ETD.
HEATING = {"CID", "CAD", "HCD", "PQD", "SID", "SORI", "PSD", "LIFT", "BIRD", "IRMPD", "MPD"}
HEATING |= {"SA", "AI"}
ELECTRONS = {"ETD", "ECD", "EAD"}
COMBINED = {"ETHCD", "ETCID", "ETCAD", "ETDSA", "ECHCD", "ECCID", "EACID"}
SEARCHED = HEATING | ELECTRONS | COMBINED
KNOWN = SEARCHED | {"UVPD", "NETD", "EID", "EDD"}
PROTON_TRANSFER = {"PTR", "PTCR"}  # it lowers the charges of another method's fragments

PSI_MS = {
    "MS:1000044": "",  # "dissociation method", which converters write where they know none
    "MS:1000133": "CID",
    "MS:1000135": "PSD",
    "MS:1000136": "SID",
    "MS:1000242": "BIRD",
    "MS:1000250": "ECD",
    "MS:1000262": "IRMPD",
    "MS:1000282": "SORI",
    "MS:1000422": "HCD",
    "MS:1000433": "CID",
    "MS:1000598": "ETD",
    "MS:1000599": "PQD",
    "MS:1001880": "CID",
    "MS:1002000": "LIFT",
    "MS:1002472": "CID",
    "MS:1002481": "HCD",
    "MS:1002631": "ETHCD",
    "MS:1002678": "SA",
    "MS:1002679": "SA",
    "MS:1003182": "ETCID",
    "MS:1003246": "UVPD",
    "MS:1003247": "NETD",
    "MS:1003294": "EAD",
}
METHOD_NAME = re.compile(r"(dissociation|desorption)$")  # unlike an energy or a gas
# As in "FTMS + c NSI d sa Full ms2 915.7@etd50.00 915.7@hcd25.00 [120.0000-2000.0000]".
REACTION = re.compile(r"@([a-z]+)(?=[\d. @]|$)")
WORD = re.compile(r"[A-Z]+")


class Dissociation(NamedTuple):
    activation: Activation
    unsearched_method: str  # the names of any methods that give other ions


def methods_of_terms(names: dict[str, str]) -> Methods:
    """From PSI-MS terms, as names by accession. A method that is new to us goes by its name."""
    known = (PSI_MS[accession] for accession in names if accession in PSI_MS)
    others = (name for accession, name in names.items() if accession not in PSI_MS)
    return frozenset(filter(None, [*known, *filter(METHOD_NAME.search, others)]))


def methods_of_filter(filter_string: str) -> Methods:
    methods = frozenset(map(str.upper, REACTION.findall(filter_string)))
    return methods | {"SA"} if methods and " sa " in filter_string else methods


@lru_cache
def methods_within(text: str) -> Methods:
    """Those that are among the words of a text, such as the instrument "ETD-TRAP"."""
    return frozenset(KNOWN.intersection(WORD.findall(text.upper())))


def methods_named(name: str) -> Methods:
    """From a field that is meant for them, such as "ETD+SA". An unknown name stands as it is."""
    return methods_within(name) or frozenset(filter(None, [name.strip()]))


@lru_cache
def dissociation(*statements: Methods) -> Dissociation:
    """What a file's statements on one scan add up to.

    One that names only collisions yields to the others, since converters write that by default.
    """
    telling = [stated for stated in statements if stated - HEATING] or statements
    methods = frozenset[str]().union(*telling)
    if methods & SEARCHED:
        methods -= PROTON_TRANSFER
    activation = Activation.COLLISION
    if methods & (ELECTRONS | COMBINED):
        activation = Activation.ETHCD if methods & (HEATING | COMBINED) else Activation.ETD
    return Dissociation(activation, " with ".join(sorted(methods - SEARCHED)))


@contextmanager
def counting_unsearched_methods(path: Path) -> Iterator[Callable[[Spectrum], None]]:
    """Yield a function to show each spectrum to. At the end, warn of each such method's scans."""
    counts: Counter[tuple[str, Activation]] = Counter()

    def note(spectrum: Spectrum) -> None:
        if spectrum.unsearched_method and spectrum.level == 2:
            counts[spectrum.unsearched_method, spectrum.activation] += 1

    yield note
    for (method, activation), count in counts.most_common():
        log.warning(
            "%s: %d MS/MS spectra were fragmented by %s, whose ions isoflow does not search. They "
            "are taken for %s, so few may be identified. Search them with another engine, and "
            "give its results as identifications",
            path,
            count,
            method,
            activation,
        )
