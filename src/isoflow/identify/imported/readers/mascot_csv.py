"""The reader for Mascot's CSV export: a preamble in sections, then a row for each match."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.identify.imported.readers import records
from isoflow.identify.imported.readers.lines import read_lines
from isoflow.identify.imported.readers.mascot import positive_charge, variable_shifts
from isoflow.identify.psms.hits import Hit
from isoflow.identify.titles import searched_name
from isoflow.peptides.masses import PROTON
from isoflow.peptides.spelling import Fixed, spell

FIRST_COLUMN = "prot_hit_num"
REQUIRED = ("pep_query", "pep_exp_mz", "pep_exp_z", "pep_calc_mr", "pep_score", "pep_seq")
SIGNIFICANCE_ROUNDING = 1.05  # pep_expect has two digits


@dataclass
class _Preamble:
    settings: dict[str, str] = field(default_factory=dict)
    deltas: dict[int, float] = field(default_factory=dict)
    fixed: list[Fixed] = field(default_factory=list)

    def add(self, section: str, cells: list[str]) -> None:
        if not (cells[0][:1].isdecimal() and section.endswith("modifications")):
            self.settings[cells[0].lower()] = "".join(cells[1:2])
        elif section.startswith("variable"):
            self.deltas[records.whole(cells[0])] = float(cells[2])
        else:
            where = cells[1].rpartition("(")[2].rstrip(")")
            terminus = re.search(r"([NC])-term", where)
            self.fixed.append((terminus[1].lower() if terminus else where, float(cells[2])))


def read_mascot_csv(path: Path) -> list[Hit]:
    preamble = _Preamble()
    matches: dict[str, tuple[int, dict[str, str]]] = {}
    proteins = defaultdict(list)
    for number, row in _match_rows(path, preamble):
        with records.reading(path, f"row {number}"):
            is_best = bool(row["pep_seq"]) and records.whole(row.get("pep_rank", "1")) == 1
        if is_best:
            _, first = matches.setdefault(row["pep_query"], (number, row))
            if row["pep_seq"] == first["pep_seq"]:
                proteins[row["pep_query"]].append(re.sub(r"^\d+::", "", row.get("prot_acc", "")))
    hits = []
    for query, (number, row) in matches.items():
        with records.reading(path, f"row {number}"):
            hits.append(_hit(row, proteins[query], preamble))
    with records.reading(path, "its significance threshold"):
        if _is_filtered_to_fdr(hits, preamble.settings):
            hits = [replace(hit, is_accepted=True) for hit in hits]
    return records.best_of_each_spectrum(hits)


def _match_rows(path: Path, preamble: _Preamble) -> Iterator[tuple[int, dict[str, str]]]:
    section, header, protein = "", list[str](), ""
    for number, cells in _rows(path):
        if len(cells) > 1 and cells[1].startswith("-----"):
            section, protein = cells[0].lower(), ""
        elif FIRST_COLUMN in map(str.lower, cells):
            header = [cell.lower() for cell in cells]
            if missing := [name for name in REQUIRED if name not in header]:
                cause = f"it lacks the columns {', '.join(missing)}"
                raise FileError(path, cause, "Export it with all peptide match information")
        elif not header:
            with records.reading(path, f"row {number}"):
                preamble.add(section, cells)
        elif section.startswith(("protein hits", "peptide matches")) or not section:
            row = dict(zip(header, cells + [""] * len(header), strict=False))
            # Some exports name a protein in its first row only.
            row["prot_acc"] = protein = row.get("prot_acc") or protein
            yield number, row
    if not header:
        raise records.damaged(path, f"it has no comma-separated header with {FIRST_COLUMN}")


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(read_lines(path), start=1):
        if not line.endswith("\n"):
            raise records.damaged(path, f"it is cut off in row {number}")
        try:
            cells = next(csv.reader([line]))
            if len(cells) == 1:  # R, for one, saves each line of the preamble as a single cell
                cells = next(csv.reader(cells), [])
        except csv.Error as error:
            raise records.damaged(path, f"row {number} cannot be read ({error})") from None
        if any(cells):
            yield number, ["" if cell == "NA" else cell.strip() for cell in cells]


def _hit(row: dict[str, str], proteins: list[str], preamble: _Preamble) -> Hit:
    sequence, charge = row["pep_seq"], positive_charge(row["pep_exp_z"])
    codes = row.get("pep_var_mod_pos", "").replace(".", "")
    shifts = variable_shifts(sequence, codes, preamble.deltas)
    return records.make_hit(
        spell(sequence, shifts, float(row["pep_calc_mr"]), preamble.fixed),
        charge,
        (float(row["pep_exp_mz"]) - PROTON) * charge,
        proteins,
        title=row.get("pep_scan_title", ""),
        label=f"query={row['pep_query']}",
        run=searched_name(preamble.settings.get("peak list data path", "")),
        score=float(row["pep_score"]),
        mascot_score=float(row["pep_score"]),
        expectation=float(row.get("pep_expect") or "nan"),
    )


def _is_filtered_to_fdr(hits: list[Hit], settings: dict[str, str]) -> bool:
    """Whether Mascot set its threshold from its own decoys, and exported nothing beyond it."""
    threshold = float(settings.get("significance threshold") or 0) * SIGNIFICANCE_ROUNDING
    has_target = bool(settings.get("target false discovery rate"))
    return has_target and all(hit.expectation <= threshold for hit in hits)
