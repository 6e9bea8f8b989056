"""Reading a peptide, in ProForma or as any of the common tools writes it.

Much of that is ambiguous: K[+42] has two masses, M[147] is a residue's whole mass where K[114] is
a shift, and a lower-case letter says only that something is there. So a text has several
readings, among which the precursor's mass has to choose.
"""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, product

from isoflow.peptides import modifications as mods
from isoflow.peptides.masses import RESIDUE_MASSES
from isoflow.peptides.proforma import C_TERM, N_TERM, SHIFT, TERMINUS_MASS, Peptide

MAX_READINGS = 512
WHOLE_NUMBER_ROUNDING, MIN_ROUNDING = 0.6, 0.002  # Da by which a written mass may be off
NUMBER = r"\d+(?:[.,]\d+)?"
BRACKETED = r"\[(?:[^][]|\[[^][]*\])*\]|\((?:[^()]|\([^()]*\))*\)|<[^<>]*>|\{[^{}]*\}"
TAG = rf"{BRACKETED}|[+-]{NUMBER}|[*#@^~$%!]"
FLANK = r"\[[A-Z-]+\]|[A-Z_*-]"
# MSFragger's input for Percolator has the charge before the last flank, as in K.AMSK2.T.
FLANKED_CHARGE = re.compile(r"(?<=[A-Z\])])[1-9]\d?(?=\.[A-Z-]$)")
ENDS = re.compile(
    rf"""(?:(?:{FLANK})?\.|\([A-Z-]\)|_+|NH2-|H-(?=.*-OH$))?
    (?P<peptide>.+?)
    (?:\.(?:{FLANK})?|\([A-Z-]\)|_+(?:\.\d)?|-COOH|-OH)?(?:/\+?\d+\+?)?""",
    re.X,
)
PEPTIDE = re.compile(
    rf"""(?:(?P<unplaced>(?:\[[+-]{NUMBER}\])+)\?)?
    (?:n?(?P<n_term>(?:{TAG})+)-?|(?P<named_n_term>[A-Za-z]\w+)-(?=[A-Za-z]))?
    (?P<residues>(?:[A-Za-z](?:{TAG})*)+?)
    (?:(?:[-.]|(?<![a-z])c)(?P<c_term>(?:{BRACKETED})+))?""",
    re.X,
)
# What `proforma` writes for most peptides. It has one reading, which is quick to find.
EXACT = re.compile(r"(?:{0}-)?(?:[A-Z]++{0}?)++".format(r"(?:\[[+-]\d+\.\d{4}\])"))
# As in M5(Oxidation), 5M(15.9949), N-Term(Prot)(Acetyl), and Comet's 5_V_15.9949 and 1_V_42.01_n.
LISTED = re.compile(
    r"""(?:(?P<place>\d+)[A-Z]|[A-Z](?P<later_place>\d+)|(?P<end>[NC])(?:-term)?)
    (?:\(Prot\))?\((?P<what>.+)\)
    |(?P<comet_place>\d+)_[A-Z]_(?P<comet_what>[^_]+)(?:_(?P<comet_end>[NC]))?""",
    re.X | re.I,
)
# What a mark without a mass or a known name can stand for, by its site.
MARKED = {
    N_TERM: mods.N_TERMINAL,
    "C": mods.ALKYLATIONS,
    "E": ("Glu->pyro-Glu",),
    "K": ("Acetyl", "GG", *mods.AMINE_LABELS, "Methyl", "Label:13C(6)15N(2)", "Label:13C(6)"),
    "N": ("Deamidated",),
    "Q": ("Deamidated", "Gln->pyro-Glu"),
    "R": ("Label:13C(6)15N(4)", "Label:13C(6)", "Methyl", "Dimethyl", "Deamidated"),
    **dict.fromkeys("MPW", ("Oxidation",)),
    **dict.fromkeys("STY", ("Phospho",)),
}
LOWER_CASE = "<>"  # the tag of a residue that is written so


Site = tuple[str, tuple[str, ...]]  # a residue or terminus, and its tags


def parse_peptide(text: str) -> Peptide | None:
    """The likeliest reading of a text, or None if it is no peptide."""
    return _exact(text) if EXACT.fullmatch(text) else next(iter(readings(text)), None)


def _exact(text: str) -> Peptide:
    parts, place = SHIFT.split(text.replace("]-", "]")), 0
    sequence = "".join(parts[::2])
    shifts = [0.0] * (len(sequence) + 2)
    for residues, shift in zip(parts[::2], parts[1::2], strict=False):
        shifts[place := place + len(residues)] = float(shift)
    return Peptide(sequence, tuple(shifts))


@lru_cache(maxsize=1 << 18)  # a study has the same peptides in run after run
def neutral_mass(text: str) -> float:
    """A peptide's monoisotopic mass in daltons, or NaN if any part of it is not understood."""
    return peptide.mass if (peptide := parse_peptide(text)) else math.nan


def bare_sequence(text: str) -> str:
    """The capital letters outside any brackets, which are a peptide's residues."""
    return re.sub(rf"{BRACKETED}|[^A-Z]", "", text)


def with_unplaced(text: str, shift: float) -> str:
    """The peptide with a further shift whose site is unknown, as in [+79.9663]?THMR."""
    peptide = parse_peptide(text)
    return str(peptide._replace(unplaced=(shift, *peptide.unplaced))) if peptide else text


@lru_cache(maxsize=1 << 16)
def readings(text: str) -> tuple[Peptide, ...]:
    """All that a text may mean, the likeliest first. It is empty if the text is no peptide."""
    if EXACT.fullmatch(text):
        return (_exact(text),)
    ends = ENDS.fullmatch(FLANKED_CHARGE.sub("", text.strip()).replace("−", "-"))
    if not ends:
        return ()
    written = ends["peptide"]
    if written.replace(" ", "").isalpha():
        written = written.replace(" ", "")
        written = written.upper() if written.islower() else written
    parts = PEPTIDE.fullmatch(written)
    if not parts:
        return ()
    unplaced = tuple(map(_number, re.findall(f"[+-]{NUMBER}", parts["unplaced"] or "")))
    n_term = f"[{parts['named_n_term']}]" if parts["named_n_term"] else parts["n_term"]
    termini = (N_TERM, _tags(n_term)), (C_TERM, _tags(parts["c_term"]))
    found = (
        Peptide(sequence, shifts, unplaced)
        for residues in _ways_to_read(parts["residues"])
        for sequence, shifts in _combinations([termini[0], *residues, termini[1]])
    )
    return tuple(dict.fromkeys(found))


def as_stated(text: str) -> str:
    """The peptide in our ProForma, with no guess at modifications that the text leaves unnamed."""
    first = parse_peptide(text)
    if first and not math.isnan(sum(first.shifts)):
        return str(first)
    if first and not re.search(BRACKETED, text):
        return str(first).replace("[+nan]", "[unknown]")
    return text


def stated_charge(text: str) -> int:
    """The charge in a text such as PEPTIDE/2, _PEPTIDE_.2 or K.PEPTIDE2.T, or else 0."""
    if flanked := FLANKED_CHARGE.search(text.strip()):
        return int(flanked[0])
    found = re.search(r"(?:/\+?|_\.)(\d+)\+?$", text.strip())
    return int(found[1]) if found else 0


def with_listed(sequence: str, listed: str) -> str:
    """The peptide with the modifications `listed` in a separate cell, such as M5(Oxidation)."""
    tags = [""] * (len(sequence) + 2)
    for entry in filter(None, map(str.strip, re.split("[,;]", listed.strip("-")))):
        if not (found := LISTED.fullmatch(entry)):
            raise ValueError(f"'{entry}' is not a modification")
        if end := found["end"] or found["comet_end"]:
            place = 0 if end.upper() == "N" else -1
        else:
            place = int(found["place"] or found["later_place"] or found["comet_place"])
            if not 1 <= place <= len(sequence):
                raise ValueError(f"{sequence} has no residue {place}")
        what = found["what"] or found["comet_what"]
        tags[place] += f"[+{what}]" if re.fullmatch(NUMBER, what) else f"[{what}]"
    residues = "".join(residue + tag for residue, tag in zip(sequence, tags[1:], strict=False))
    return "-".join(filter(None, [tags[0], residues, tags[-1]]))


def _tags(text: str | None) -> tuple[str, ...]:
    return tuple(re.findall(TAG, text or ""))


def _ways_to_read(residues: str) -> Iterator[list[Site]]:
    """Small letters may name what follows (pS) or precedes (Mox), or be modified residues."""
    for pattern in (r"([a-z]+)([A-Z])", r"(?<=([A-Z]))([a-z]+)"):
        if (named := _with_names(residues, pattern)) != residues:
            yield _sites(named)
    yield _sites(residues)
    if residues.isalpha() and not residues.isupper():  # as a spreadsheet may have capitalised it
        yield _sites(residues.upper())


def _with_names(residues: str, pattern: str) -> str:
    def as_tag(found: re.Match[str]) -> str:
        if found["tag"]:
            return found[0]
        residue, word = sorted(found.groups()[1:])
        name, site = mods.NAMES.get(word), residue + N_TERM * (found.start() == 0)
        if not any(name in MARKED.get(letter, ()) for letter in site):
            return found[0]
        return f"{residue * found[0].endswith(residue)}[{name}]"

    return re.sub(f"(?P<tag>{BRACKETED})|{pattern}", as_tag, residues)


def _sites(residues: str) -> list[Site]:
    return [
        (letter.upper(), _tags(tags) or (LOWER_CASE,) * letter.islower())
        for letter, tags in re.findall(f"([A-Za-z])((?:{TAG})*)", residues)
    ]


def _combinations(sites: list[Site]) -> Iterator[tuple[str, tuple[float, ...]]]:
    """The sequence with each choice of shifts. Sites that are written alike get the same shift."""
    sequence = "".join(letter for letter, _ in sites[1:-1])
    keys = [(letter, tags, place == 1) for place, (letter, tags) in enumerate(sites)]
    options = {key: _site_options(*key) for key in keys if key[1]}
    if sites[1][1] == (LOWER_CASE,) and not sites[0][1]:  # which may mark the terminus too
        options[keys[0]] = (0.0, *_marked(N_TERM))
        options[keys[1]] = (math.nan, *_marked(sequence[0]), 0.0)
    for chosen in islice(product(*options.values()), MAX_READINGS):
        shift_of = dict(zip(options, chosen, strict=True))
        yield sequence, tuple(shift_of.get(key, 0.0) for key in keys)


@lru_cache(maxsize=4096)
def _site_options(site: str, tags: tuple[str, ...], is_first: bool) -> tuple[float, ...]:
    sites = site + N_TERM * is_first + "QEC" * (site == N_TERM)  # tools put these on either
    by_tag = (_tag_options(tag, site, sites) for tag in tags)
    return tuple(dict.fromkeys(map(sum, islice(product(*by_tag), MAX_READINGS))))


def _tag_options(tag: str, site: str, sites: str) -> tuple[float, ...]:
    text = (tag[1:-1] if tag[0] in "[(<{" else tag).strip()
    if not (number := re.fullmatch(rf"(?:Obs:)?([+-]?{NUMBER})", text, re.I)):
        if (shift := mods.named_shift(text)) is not None:
            return (shift,)
        marked = (shift for letter in sites for shift in _marked(letter, N_TERM in sites))
        return (math.nan, *dict.fromkeys(marked))
    value, decimals = _number(number[1]), len(re.sub(r"^[^.,]*.?", "", number[1]))
    if decimals > 2 and number[1][0] in "+-":
        return (value,)
    whole_mass = TERMINUS_MASS.get(site) or RESIDUE_MASSES.get(site, math.nan)
    meanings = [value] if number[1][0] in "+-" else [value, value - whole_mass]
    rounding = max(10.0**-decimals if decimals else WHOLE_NUMBER_ROUNDING, MIN_ROUNDING)
    known = [mod for shift in meanings for mod in mods.modifications_near(shift, rounding, sites)]
    known.sort(key=lambda record: record.name not in mods.COMMON)
    is_sure = known and known[0].name in mods.COMMON
    # A rounded number is not taken for a rare modification, unless only that fits the precursor.
    shifts = [record.shift for record in known]
    return (*shifts, *meanings) if is_sure or not decimals else (*meanings, *shifts)


def _marked(site: str, is_first: bool = True) -> list[float]:
    return [mods.SHIFTS[name] for name in MARKED.get(site, ()) if is_first or "pyro" not in name]


def _number(text: str) -> float:
    return float(text.replace(",", "."))
