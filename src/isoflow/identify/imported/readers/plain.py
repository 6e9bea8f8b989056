"""The reader for a plain table of identifications, and the headings that it may have."""

import logging
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from isoflow.core.errors import FileError
from isoflow.identify.imported.mass_check import exact_fits
from isoflow.identify.imported.readers import records
from isoflow.identify.imported.readers.engine_tables import by_heading, format_of, read_rows
from isoflow.identify.imported.readers.table_formats import EngineTable
from isoflow.identify.psms.hits import Hit
from isoflow.identify.titles import dotted_title
from isoflow.peptides.masses import PROTON
from isoflow.peptides.notation import bare_sequence, readings, stated_charge, with_listed
from isoflow.peptides.proteins.accessions import protein_list
from isoflow.tabular.header import letters_of
from isoflow.tabular.typed_table import Row, TypedTable, read_typed_table

log = logging.getLogger(__name__)

SECONDS, MINUTES = "(in)?(s|secs?|seconds)", "(in)?(mins?|minutes)"
TIME = "(apex|precursor|observed)?(rt|ret(ention)?(time)?|(scan|scanstart|elution)?time)(apex)?"
OBSERVED = "(spectrum)?(precursor|obs|observed|(pep)?exp|experimental|measured|mono(isotopic)?)?"
CALCULATED = "(theo|theoretical|calc|calculated)"
MZ, MH, MASS = "(mz|moz|masstocharge)(da|th)?", r"m\+?h\+?(da)?", "(neutral)?(mass|mr|mw)(da)?"
PROTEINS = "proteins?(ids?|accessions?)?|accessions?"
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
    # Proteome Discoverer's master proteins are only some of a peptide's.
    "proteins": (f"{PROTEINS}|protacc", f"master({PROTEINS})"),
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

ERROR_RATES = ("q", "pep", "peptide_q", "protein_q")
# What a column of precursors may hold, and the m/z that follows from it and the charge.
QUANTITIES: dict[str, Callable[[float, int], float]] = {
    "m/z": lambda value, _: value,
    "MH+": lambda value, charge: (value - PROTON) / charge + PROTON,
    "neutral masses": lambda value, charge: value / charge + PROTON,
}


def read_plain_table(path: Path, warn: Callable[[str], None] = log.warning) -> list[Hit]:
    table = read_typed_table(path, *LAYOUTS, aliases=ALIASES)
    if kind := format_of(table.headings.values()):  # an engine's, which a spreadsheet has saved
        rows = ((row.number, _as_written(kind, table, row)) for row in table.rows)
        return read_rows(kind, path, rows)
    has_labels = all(row["label"] in ("1", "-1") for row in table.rows)  # as Percolator's
    hits = []
    for row in table.rows:
        try:
            if not _number(table, row, "rank") > 1:
                hits.append(_hit(table, row, has_labels and row["label"] == "-1"))
        except ValueError as error:
            raise FileError(f"{path}, row {row.number}", str(error), "Correct the row") from None
    if "q" not in table.columns:
        for column in table.columns:
            if column not in ALIASES and CONFIDENCE.search(column.replace("q_val", "qval")):
                warn(f"The column '{column}' filters no rows. To filter them, give their q-values.")
    return records.with_guessed_unit(_as_mz(hits, table.headings.get("mz", ""), warn))


def _as_written(kind: EngineTable, table: TypedTable, row: Row) -> dict[str, str]:
    cells = {written: row[column] for column, written in table.headings.items()}
    for written, cell in cells.items():
        with suppress(ValueError):
            cells[written] = repr(table.number(cell)) if "," in cell else cell
    with records.reading(row.path, f"row {row.number}"):
        return by_heading(kind, list(cells), [*cells.values(), *row.surplus])


def _number(table: TypedTable, row: Row, column: str, text: str | None = None) -> float:
    text = row[column] if text is None else text
    try:
        return math.nan if text.lower() in records.ABSENT else table.number(text)
    except ValueError as error:
        raise ValueError(f"in the column {table.headings[column]}, {error}") from None


def _hit(table: TypedTable, row: Row, is_labelled_decoy: bool) -> Hit:
    """A row's hit. Its m/z may still be an MH+ or a neutral mass, until `_as_mz` converts it."""
    if row.surplus:
        raise ValueError(f"'{row.surplus[0]}' stands under no heading")
    written, spectrum, scan = _written(row), row.label("native_id"), row.label("scan")
    time, mz = (_number(table, row, column) for column in ("rt_min", "mz"))
    charge = _charge(table, row, written)
    if mz <= PROTON or time < 0:
        raise ValueError("its m/z or time is below zero")
    if not (spectrum or scan):
        if math.isnan(time):
            raise ValueError("it has neither a time nor a native_id to look one up by")
        if math.isnan(mz):
            raise ValueError("in the column mz there is nothing, and it names no spectrum")
    if not charge and not math.isnan(mz):
        raise ValueError("it has no charge")
    rates: dict[str, Any] = {column: _number(table, row, column) for column in ERROR_RATES}
    if wrong := [column for column in ERROR_RATES if column != "pep" and rates[column] > 1]:
        raise ValueError(f"its {table.headings[wrong[0]]} is above 1, and so is no q-value")
    proteins = [name.strip() for name in row["proteins"].split(";") if name.strip()]
    is_decoy = records.is_decoy_mark(row["is_decoy"]) or is_labelled_decoy
    heading = letters_of(table.headings.get("rt_min", ""))
    units = {1: MINUTES, 60: SECONDS}
    per_minute = next((n for n in units if re.fullmatch(TIME + units[n], heading)), math.nan)
    hit = records.make_hit(
        written,
        charge,
        (mz - PROTON) * charge,
        (),
        is_checked=False,
        title=dotted_title(spectrum or scan),
        scan=int(number[1]) if (number := re.fullmatch(r"(?:F\d+:)?(\d+)(\.0)?", scan)) else None,
        rt_min=time / per_minute,
        unitless_time=time,
        score=_number(table, row, "score"),
        is_accepted=True,
        inv_k0=_number(table, row, "inv_k0") or math.nan,
        **rates,
    )
    # Unlike an engine's, these names may hold spaces, and the column of runs has the last word.
    run, names = row.label("run") or hit.run, protein_list(proteins)
    return replace(hit, proteins=names, is_decoy=is_decoy, run=run)


def _written(row: Row) -> str:
    modified = row["modified_peptide"]
    written = row["peptide"] if modified.lower() in records.ABSENT else modified
    if not (found := readings(written)) and not bare_sequence(written):
        raise ValueError(f"'{written}' is not a peptide")
    if found and row["modifications"] and not re.search(r"[\d(]", written):
        with suppress(ValueError):  # a list without sites; the m/z shows what is missing
            return with_listed(found[-1].sequence, row["modifications"])
    return written


def _charge(table: TypedTable, row: Row, written: str) -> int:
    charge = _number(table, row, "charge", row["charge"].removesuffix("+"))
    if math.isnan(charge):
        return stated_charge(written)
    if charge != int(charge) or not 0 < charge < records.MAX_CHARGE:
        raise ValueError(f"the charge '{row['charge']}' is not a positive whole number")
    return int(charge)


def _as_mz(hits: list[Hit], heading: str, warn: Callable[[str], None]) -> list[Hit]:
    """Convert the precursors to m/z. The peptides tell what they are, whatever the heading says."""

    def converted(quantity: str) -> list[Hit]:
        values = (round(QUANTITIES[quantity](h.precursor_mz, h.charge or 1), 7) for h in hits)
        pairs = zip(hits, values, strict=True)
        return [replace(h, mz=mz, precursor_mz=mz) if mz > 0 else h for h, mz in pairs]

    patterns = {"MH+": MH, "neutral masses": MASS}
    stated = next((q for q in patterns if re.search(f"{patterns[q]}$", letters_of(heading))), "m/z")
    if not heading or exact_fits(as_stated := converted(stated)) > 0.5:
        return as_stated if heading else hits
    for quantity in QUANTITIES:
        if quantity != stated and exact_fits(other := converted(quantity)) > 0.5:
            warn(f"The column '{heading}' holds {quantity}, not {stated}, and was read as such.")
            return other
    return as_stated
