"""The changes to a search's settings that are tried, and what each must gain to be advised."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from isoflow.identify.engines.settings import SearchSettings
from isoflow.peptides.enzymes import ENZYMES, Enzyme
from isoflow.peptides.modification_sites import Modification, parse_modifications
from isoflow.peptides.modifications import AMINE_LABELS, SNAP_DISTANCE


class Price(NamedTuple):
    """The least gain that is worth a new search. It rises with what the search would then cost."""

    share: float  # of the peptides
    peptides: int  # in the sample


CORRECTION = Price(0.01, 4)  # of a fixed modification, which leaves the search as large as it was
RARE_SITE = Price(0.03, 5)  # a variable modification that few peptides can carry
MODIFICATION = Price(0.05, 6)
CLEAVAGE = Price(0.1, 10)
LOOSE_CLEAVAGE = Price(0.14, 10)  # before proline, or with many sites missed
SEMI_SPECIFIC = Price(0.15, 15)
SHORT_NON_SPECIFIC = Price(0.3, 20)
NON_SPECIFIC = Price(0.5, 20)

ALKYLATIONS = {
    "Carbamidomethyl": "carbamidomethylation of cysteine",
    "Methylthio": "methylthiolation of cysteine",
    "Carboxymethyl": "carboxymethylation of cysteine",
    "Propionamide": "propionamide on cysteine",
    "Nethylmaleimide": "N-ethylmaleimide on cysteine",
}
LABELLED_SITES = ("K", "R", "N-term")
SILAC = (
    "Label:13C(6)15N(2) (K), Label:13C(6)15N(4) (R)",
    "Label:13C(6) (KR)",
    "Label:2H(4) (K), Label:13C(6) (R)",
)
SILAC_OF_LYSINE = ("Label:13C(6)15N(2) (K)", "Label:13C(6) (K)")
COMMON_MODIFICATIONS = {
    "Oxidation (M)": "oxidation of methionine",
    "Phospho (STY)": "phosphorylation",
    "Deamidated (NQ)": "deamidation",
    "Carbamyl (N-term)": "carbamylation of N-termini",
    "Carbamyl (K)": "carbamylation of lysine",
    "Gln->pyro-Glu (N-term Q)": "pyroglutamate from glutamine",
    "Glu->pyro-Glu (N-term E)": "pyroglutamate from glutamate",
    "Acetyl (Protein N-term)": "acetylation of proteins' N-termini",
    "Acetyl (N-term)": "acetylation of N-termini",
    "Acetyl (K)": "acetylation of lysine",
    "Formyl (N-term)": "formylation of N-termini",
    "Carbamidomethyl (N-term)": "carbamidomethylation of N-termini",
    "Methyl (KR)": "methylation",
    "GG (K)": "the remnant of ubiquitin on lysine",
    "Oxidation (P)": "hydroxyproline",
}
MISSED_CLEAVAGES = {2: CLEAVAGE, 4: LOOSE_CLEAVAGE}


@dataclass(frozen=True, eq=False)
class Change:
    """One thing that the spectra may show, and how the settings would allow for it."""

    finding: str  # completes "The spectra show"
    price: Price
    cleared: tuple[str, ...] = ()  # the sites that lose their fixed modification
    fixed: tuple[Modification, ...] = ()
    variable: tuple[Modification, ...] = ()
    digestion: dict[str, Any] = field(default_factory=dict)  # fields of SearchSettings

    def of(self, settings: SearchSettings) -> SearchSettings:
        """The settings after this change."""
        fixed = (*(mod for mod in settings.fixed if mod.site not in self.cleared), *self.fixed)
        added = _beyond(self.variable, settings.variable)
        variable = _beyond((*settings.variable, *added), fixed)
        return replace(settings, fixed=fixed, variable=variable, **self.digestion)


def changed(settings: SearchSettings, changes: Iterable[Change]) -> SearchSettings:
    for change in changes:
        settings = change.of(settings)
    return settings


def _amine_label(name: str) -> Change:
    twin = " (or iTRAQ8plex, which weighs the same)" if name == "TMTpro" else ""
    mods = parse_modifications(f"{name} (K), {name} (N-term)")
    return Change(f"the label {name}{twin}", CORRECTION, LABELLED_SITES, mods)


def _heavy(text: str) -> Change:
    return Change(
        "SILAC labels on all peptides", MODIFICATION, LABELLED_SITES, parse_modifications(text)
    )


def _cleavage(enzyme: Enzyme) -> Change:
    price = LOOSE_CLEAVAGE if enzyme.name.endswith("/P") else CLEAVAGE
    return Change(f"cleavage by {enzyme.name}", price, digestion={"enzyme": enzyme})


def _variable(text: str, finding: str) -> Change:
    mods = parse_modifications(text)
    is_rare_site = mods[0].terminus and (mods[0].residues or mods[0].of_protein)
    return Change(finding, RARE_SITE if is_rare_site else MODIFICATION, variable=mods)


def _non_specific(shortest: int, longest: int, price: Price) -> Change:
    digestion = {"specific_ends": 0, "min_length": shortest, "max_length": longest}
    return Change(
        f"non-specific peptides of {shortest} to {longest} residues", price, digestion=digestion
    )


# Those that every peptide would carry, the likeliest first.
LABELS = (
    Change("no label", CORRECTION, LABELLED_SITES),
    *(_amine_label(name) for name in AMINE_LABELS if name != "iTRAQ8plex"),
    *map(_heavy, SILAC),
)
CLEAVAGES = {enzyme.name: _cleavage(enzyme) for enzyme in ENZYMES}
VARIABLE = {text: _variable(text, finding) for text, finding in COMMON_MODIFICATIONS.items()}
SHORT_PEPTIDES = _non_specific(8, 12, SHORT_NON_SPECIFIC)  # as on HLA class I
# Never advised. It lets one search find the proteins that show only modified peptides.
ANY_MODIFICATION = Change(
    "any modification",
    MODIFICATION,
    variable=(
        *parse_modifications(", ".join([*COMMON_MODIFICATIONS, SILAC[0]])),
        *parse_modifications(", ".join(f"{name} (C)" for name in ALKYLATIONS)),
        Modification("", 0.0, "C"),
    ),
)


def _labelling(settings: SearchSettings) -> Iterator[Change]:
    yield from LABELS
    for mods in map(parse_modifications, (*SILAC, *SILAC_OF_LYSINE)):
        sites = tuple(mod.site for mod in mods)
        yield Change("SILAC labels on some peptides", CLEAVAGE, sites, variable=mods)
    yield from map(_heavy, SILAC_OF_LYSINE)


def _enzyme(settings: SearchSettings) -> Iterator[Change]:
    if not settings.specific_ends:
        return
    yield from CLEAVAGES.values()
    for count, price in MISSED_CLEAVAGES.items():
        if count > settings.missed_cleavages:
            yield Change("many missed cleavages", price, digestion={"missed_cleavages": count})


def _alkylation(settings: SearchSettings) -> Iterator[Change]:
    yield Change("cysteine without alkylation", CORRECTION, ("C",))
    for name, finding in ALKYLATIONS.items():
        yield Change(finding, CORRECTION, ("C",), parse_modifications(f"{name} (C)"))


def _modifications(settings: SearchSettings) -> Iterator[Change]:
    yield from VARIABLE.values()
    for mod in settings.fixed:
        yield Change(f"no {mod}", CORRECTION, (mod.site,))
        yield Change(f"{mod} on only some peptides", CLEAVAGE, (mod.site,), variable=(mod,))


# Each gives the answers to one question. A wider search partly makes up for a wrong setting, so
# the variable modifications come last.
QUESTIONS = (_labelling, _enzyme, _alkylation, _modifications)


def digests(settings: SearchSettings) -> Iterator[Change]:
    """The less specific digests, which are tried once all else is settled."""
    if settings.specific_ends == 2:
        yield Change("many semi-specific peptides", SEMI_SPECIFIC, digestion={"specific_ends": 1})
    yield SHORT_PEPTIDES
    yield _non_specific(7, 25, NON_SPECIFIC)


def _beyond(
    mods: Iterable[Modification], others: Iterable[Modification]
) -> tuple[Modification, ...]:
    """Those that put no mass on a site where one of the `others` already does."""
    taken = list(others)
    return tuple(
        mod
        for mod in mods
        if not any(
            mod.site == other.site
            and abs(mod.mass - other.mass) < SNAP_DISTANCE
            and (mod.of_protein or not other.of_protein)
            for other in taken
        )
    )
