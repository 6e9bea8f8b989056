"""The headings that a plain table may have."""

import re
from collections.abc import Iterator

SECONDS, MINUTES = "(in)?(s|secs?|seconds)", "(in)?(mins?|minutes)"
TIME = "(apex|precursor|observed)?(rt|ret(ention)?(time)?|(scan|scanstart|elution)?time)(apex)?"
OBSERVED = "(spectrum)?(precursor|obs|observed|(pep)?exp|experimental|measured|mono(isotopic)?)?"
CALCULATED = "(theo|theoretical|calc|calculated)"
MZ, MH, MASS = "(mz|moz|masstocharge)(da|th)?", r"m\+?h\+?(da)?", "(neutral)?(mass|mr|mw)(da)?"
MODIFIED = "mod(ified)?(peptide)?(sequence|peptide)|peptidoform|proforma|fullsequence"

# By column, patterns for a heading's letters, digits and plus signs. Earlier ones are preferred.
ALIASES = {
    "peptide": ("(peptide|stripped|base|pep)?seq(uence)?", "annotatedsequence", MODIFIED),
    "modified_peptide": (MODIFIED, "annotatedsequence"),
    "modifications": ("(assigned|variable)?mod(ification)?s",),
    "rt_min": (TIME + MINUTES, TIME + SECONDS, TIME),
    "mz": (
        *(OBSERVED + MZ, "precursor", OBSERVED + MH, OBSERVED + MASS),
        *(CALCULATED + quantity for quantity in (MZ, MH, MASS)),
    ),
    "charge": ("(precursor|assumed|pepexp)?(charge(state)?|z)", "cs"),
    "native_id": ("spec(trum)?(id|ref|reference|title|name)|psmid", "spectrum|(pepscan)?title"),
    "scan": ("(ms2|msms)?scan(s|n|nr|no|num|number|id)?", "(first|start)scan"),
    "run": ("(ms)?run(name)?", "(raw|spec|spectrum|source)?file(name)?"),
    "proteins": ("(master)?(proteins?(ids?|accessions?)?|accessions?)|protacc",),
    "score": ("(percolator|mokapot|ions?|pep|hyper)score|xcorr|10lgp",),
    "q": ("(psm|spectrum|percolator|mokapot)?q(val|value)?", "(psm|spectrum)?fdr"),
    "pep": ("(psm|percolator|mokapot)?(pep|posteriorerrorprob(ability)?)",),
    "peptide_q": ("pep(tide)?(q(val|value)?|fdr)",),
    "protein_q": ("prot(ein)?(q(val|value)?|fdr)",),
    "is_decoy": ("decoy|reversed?|targetdecoy",),
    "rank": ("(hit|psm|pep)rank",),
    "inv_k0": ("(1|oo|oneover)k0(vscm2)?|inverse(reduced)?(ion)?mobility",),
}
LAYOUTS = (
    ("rt_min", "mz", "charge", "peptide"),
    ("rt_min", "mz", "peptide"),  # the charge may follow the peptide
    ("native_id", "peptide"),
    ("scan", "peptide"),
)
# A column like these may be meant to filter the rows.
CONFIDENCE = re.compile("qval|fdr|decoy|^e_?value|expect|prob|confiden|signific|valid|accept")


def names_unit(unit: str, letters: str) -> bool:
    return bool(re.fullmatch(TIME + unit, letters))


def unused_confidence(columns: list[str]) -> Iterator[str]:
    unknown = (column for column in columns if column not in ALIASES)
    return (column for column in unknown if CONFIDENCE.search(column.replace("q_val", "qval")))
