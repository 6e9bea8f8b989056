"""Modifications by name and by mass."""

import math
import re
from bisect import bisect_left, bisect_right

from isoflow.peptides.unimod import Record, records

# Engines round differently. Within this of a common shift, one peptide gets one spelling.
SNAP_DISTANCE = 0.005
RARE_SNAP_DISTANCE = 0.0006  # all of Unimod lies so close that three decimals must agree

ALKYLATIONS = ("Carbamidomethyl", "Methylthio", "Carboxymethyl", "Propionamide", "Nethylmaleimide")
ISOBARIC_LABELS = ("TMT6plex", "TMTpro", "iTRAQ4plex", "iTRAQ8plex")
# Labels that a sample carries on every N-terminus and lysine.
AMINE_LABELS = (*ISOBARIC_LABELS, "Dimethyl", "Dimethyl:2H(4)", "Dimethyl:2H(6)13C(2)")
N_TERMINAL = ("Acetyl", *AMINE_LABELS, "Carbamyl")  # what any N-terminus may carry
# Unimod has something near every mass. Where several fit, these go first, in this order.
COMMON = (
    *ALKYLATIONS, *ISOBARIC_LABELS,
    "Oxidation", "Acetyl", "Phospho", "Deamidated", "Amidated", "Carbamyl", "Dehydrated",
    "Glu->pyro-Glu", "Gln->pyro-Glu", "Pyro-carbamidomethyl", "Ammonia-loss", "Dioxidation",
    "Methyl", "Dimethyl", "Trimethyl", "Formyl", "GG", "Propionyl", "Succinyl", "Sulfo", "HexNAc",
    "Cation:Na", "Dimethyl:2H(4)", "Dimethyl:2H(6)13C(2)",
    "Label:13C(6)15N(2)", "Label:13C(6)15N(4)", "Label:13C(6)", "Label:2H(4)",
)  # fmt: skip
# What MaxQuant, Proteome Discoverer and the literature write for some of them.
ALIASES = {
    "Oxidation": "ox oxi oxidized oxidised",
    "Acetyl": "ac ace acetylation",
    "Phospho": "p ph phos phosphorylation",
    "Carbamidomethyl": "cam cmm carbamidomethylation",
    "Deamidated": "de deam deamidation",
    "Amidated": "am amidation",
    "Methyl": "me methylation",
    "GG": "glygly ub",
    "TMT6plex": "tmt6 tmt10plex tmt11plex",
    "TMTpro": "tmt16plex tmt18plex",
}

SHIFTS = {name: record.shift for name, record in records().items()}
# Each way to write one, in lower case, and its Unimod name.
NAMES = {alias: name for name, aliases in ALIASES.items() for alias in aliases.split()} | {
    spelling.lower(): name
    for name, record in records().items()
    for spelling in (name, record.accession)
}
_COMMON = [records()[name] for name in COMMON]
_BY_SHIFT = sorted(records().values(), key=lambda record: record.shift)


def named_shift(name: str) -> float | None:
    """The mass in Da of 'Oxidation (M)', 'UNIMOD:35' or 'Common Variable:Oxidation on M'."""
    for part in name.lower().split("|"):  # ProForma may give one several names
        plain = re.sub(r" (\(.*|on \w+)$", "", part.strip())
        if known := NAMES.get(plain) or NAMES.get(plain.partition(":")[2].strip()):
            return SHIFTS[known]
    return None


def known_shift(shift: float, distance: float = SNAP_DISTANCE) -> float | None:
    """The mass of a common modification within `distance` of `shift`, all in daltons."""
    nearest = min((known.shift for known in _COMMON), key=lambda known: abs(known - shift))
    return nearest if abs(nearest - shift) <= distance else None


def snapped(shift: float, sites: str) -> float:
    """The mass in Unimod that an engine has rounded to `shift`, or else `shift`.

    A rare modification must suit one of the sites, or a user's own mass would become another's.
    """
    if math.isnan(shift):
        return shift
    rare = (record.shift for record in modifications_near(shift, RARE_SNAP_DISTANCE, sites))
    return known_shift(shift) or min(rare, key=lambda known: abs(known - shift), default=shift)


def modifications_near(shift: float, distance: float, sites: str) -> list[Record]:
    """Modifications within `distance` Da that suit any of the sites; only common ones if any."""
    low = bisect_left(_BY_SHIFT, shift - distance, key=lambda record: record.shift)
    high = bisect_right(_BY_SHIFT, shift + distance, key=lambda record: record.shift)
    suiting = [record for record in _BY_SHIFT[low:high] if not set(sites).isdisjoint(record.sites)]
    return [record for record in _COMMON if record in suiting] or suiting
