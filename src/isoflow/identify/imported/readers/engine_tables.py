"""Reading the tables of `table_formats`, as tab-separated text or as Parquet."""

import math
import re
from collections import UserDict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from isoflow.core.files import open_input
from isoflow.identify.imported.readers import records
from isoflow.identify.imported.readers.lines import read_lines
from isoflow.identify.imported.readers.protein_lists import Splitter, splitter_for
from isoflow.identify.imported.readers.records import first_known, minus_log
from isoflow.identify.imported.readers.table_formats import FORMATS, EngineTable
from isoflow.identify.psms.hits import ISOTOPE_TOLERANCE, Hit
from isoflow.identify.titles import charge_in, dotted_title, searched_name
from isoflow.peptides.masses import PROTON
from isoflow.peptides.notation import readings, stated_charge, with_listed
from isoflow.peptides.proforma import has_unplaced
from isoflow.peptides.spelling import spell
from isoflow.tabular.header import heading

Row = Mapping[str, str]
Rows = Iterable[tuple[int, Row]]

COMET_BANNER = "CometVersion"


def format_of(headings: Iterable[str]) -> EngineTable | None:
    names = set(map(heading, headings))
    return next((kind for kind in FORMATS if names.issuperset(kind.signature.split())), None)


def text_headings(head: str) -> list[str]:
    lines = (line for line in head.splitlines() if line.strip())
    return _cells(next((line for line in lines if not line.startswith(COMET_BANNER)), ""))


def parquet_headings(path: Path) -> list[str]:
    return list(next(_parquet_batches(path, None), pa.table({})).schema.names)


def read_text_table(kind: EngineTable, path: Path) -> list[Hit]:
    return read_rows(kind, path, _text_rows(kind, path))


def read_parquet_table(kind: EngineTable, path: Path) -> list[Hit]:
    wanted = " ".join(kind.columns.values()).split()
    batches = _parquet_batches(path, [n for n in parquet_headings(path) if heading(n) in wanted])
    rows = (
        {heading(name): "" if value is None else str(value) for name, value in row.items()}
        for batch in batches
        for row in batch.to_pylist()
    )
    return read_rows(kind, path, enumerate(rows, start=1))


def read_rows(kind: EngineTable, path: Path, rows: Rows) -> list[Hit]:
    split: Splitter
    if kind.protein_separator:
        split = re.compile(kind.protein_separator).split
    else:
        rows = list(rows)
        split = splitter_for(_protein_cells(kind, path, rows))
    hits = []
    for number, row in rows:
        with records.reading(path, f"row {number}"):
            fields = _Fields(kind, row)
            if records.whole(fields["rank"] or "1") <= 1:
                hits.append(_hit(kind, fields, split))
    best = hits if kind.is_filtered else records.best_of_each_spectrum(hits)
    return records.with_guessed_unit(best)


def by_heading(kind: EngineTable, header: Sequence[str], cells: Sequence[str]) -> dict[str, str]:
    """A row's cells. Spilt proteins are gathered in one cell, which then comes last.

    Raises ValueError if text is left under no heading.
    """
    row = [*cells, *[""] * (len(header) - len(cells))]
    while len(row) > len(header) and not row[-1]:  # a spreadsheet pads rows to the longest
        row.pop()
    column = next((name for name in kind.headings("proteins") if name in header), None)
    if not (kind.spills_proteins and column):
        if len(row) > len(header):
            raise ValueError("it has more cells than the header")
        return dict(zip(header, row, strict=True))
    start = header.index(column)
    stop = start + 1 + len(row) - len(header)
    others = zip([*header[:start], *header[start + 1 :]], row[:start] + row[stop:], strict=True)
    return dict(others) | {column: "\t".join(row[start:stop])}


def _protein_cells(kind: EngineTable, path: Path, rows: Rows) -> Iterator[str]:
    headings = kind.headings("proteins")
    for number, row in rows:
        with records.reading(path, f"row {number}"):
            yield from (row[name] for name in headings if name in row)


class _Fields(dict[str, str]):
    """A row's cells by the names of their fields. One that the format lacks is empty."""

    def __init__(self, kind: EngineTable, row: Row) -> None:
        self._required = set()
        for field, headings in kind.columns.items():
            cells = [row[name] for name in headings.split() if name in row]
            if field.endswith("!"):
                self._required.add(field := field[:-1])
                if not cells:
                    raise KeyError(headings.split()[0])
            self[field] = next(filter(None, cells), "")
        for field in ("peptide", "calculated_mass") if kind.tie_separator else ():
            self[field] = self[field].partition(kind.tie_separator)[0]

    def __missing__(self, field: str) -> str:
        return ""

    def number(self, field: str) -> float:
        is_absent = field not in self._required and self[field].lower() in records.ABSENT
        return math.nan if is_absent else float(self[field])


def _hit(kind: EngineTable, fields: _Fields, split_proteins: Splitter) -> Hit:
    written = fields["peptide"]
    if fields["sequence"] and (fields["modifications"] or not written):
        written = with_listed(fields["sequence"], fields["modifications"])
    if not readings(written):
        raise ValueError(f"'{written}' is not a peptide")
    title = dotted_title(fields["spectrum"])
    charge = records.whole(fields["charge"] or "0") or stated_charge(written) or charge_in(title)
    calculated, observed = _masses(fields, charge)
    peptide = _spelled(written, calculated)
    if kind.may_add_proton and peptide and has_unplaced(peptide):
        peptide, observed = _spelled(written, calculated - PROTON), observed - PROTON
        if has_unplaced(peptide):  # then they are neither, and the run has to tell
            peptide, observed = "", math.nan
    proteins = (fields[name] for name in ("proteins", "other_proteins"))
    expectation, pep = fields.number("expectation"), fields.number("pep")
    is_labelled_decoy = fields["label"].lower() in ("-1", "false")
    hit = records.make_hit(
        peptide or written,
        charge,
        observed if charge and (peptide or not kind.may_add_proton) else math.nan,
        (name for cell in proteins for name in split_proteins(cell)),
        is_checked=bool(peptide),
        title=title,
        scan=records.whole(fields["scan"]) if fields["scan"] else None,
        rt_min=first_known(fields.number("rt_min"), fields.number("rt_sec") / 60),
        unitless_time=fields.number("rt"),
        inv_k0=fields.number("inv_k0") or math.nan,  # engines write 0 for a run that has none
        run=searched_name(fields["run"]),
        is_decoy=records.is_decoy_mark(fields["is_decoy"]) or is_labelled_decoy,
        is_accepted=kind.is_filtered or None,
        score=first_known(fields.number("score"), minus_log(expectation), minus_log(pep)),
        expectation=expectation,
        q=fields.number("q"),
        pep=min(first_known(pep, records.pep_of(fields.number("probability"))), 1),
        peptide_q=fields.number("peptide_q"),
        protein_q=first_known(*sorted(map(fields.number, ("protein_q", "protein_group_q")))),
    )
    # MaxQuant gives a spectrum's second peptide the precursor of its first.
    peptide_mz = fields.number("calculated_mz")
    return replace(hit, mz=peptide_mz) if abs(hit.mz / peptide_mz - 1) > ISOTOPE_TOLERANCE else hit


def _masses(fields: _Fields, charge: int) -> tuple[float, float]:
    """The peptide's calculated and the precursor's observed neutral mass."""
    peptide_mz, stated_mz = fields.number("calculated_mz"), fields.number("mz")
    error_ppm = first_known(fields.number("error_ppm"), 0)
    mz = first_known(stated_mz, peptide_mz * (1 + 1e-6 * error_ppm))
    calculated = first_known(fields.number("calculated_mass"), (peptide_mz - PROTON) * charge)
    return calculated, first_known(fields.number("mass"), (mz - PROTON) * charge)


def _spelled(written: str, mass: float) -> str:
    """ProForma for the first reading of `written` that has `mass`. Empty if that is unknown."""
    first = ""
    for sequence, shifts, _ in readings(written) if mass > 0 else ():
        if not has_unplaced(peptide := spell(sequence, shifts, mass)):
            return peptide
        first = first or peptide
    return first


class _UnfinishedRow(UserDict[str, str]):
    """Editors drop a final newline, so its lack matters only if the last cell is needed."""

    def __getitem__(self, column: str) -> str:
        if column == next(reversed(self.data)):
            raise ValueError(f"it has no newline, so its cell '{column}' may be cut off")
        return self.data[column]


def _cells(line: str) -> list[str]:
    return [cell.strip().strip('"') for cell in line.split("\t")]


def _text_rows(kind: EngineTable, path: Path) -> Iterator[tuple[int, Row]]:
    written: list[str] = []
    header: list[str] = []
    banner: dict[str, str] = {}
    for number, line in enumerate(read_lines(path), start=1):
        cells = _cells(line.removeprefix("\ufeff"))
        if line.startswith(COMET_BANNER):
            banner = {"run": "".join(cells[1:2])}
        elif not header or cells == written:  # files get concatenated
            written, header = cells, list(map(heading, cells)) if any(cells) else []
            while kind.spills_proteins and header and not header[-1]:  # a spreadsheet's padding
                header.pop()
        elif any(cells):
            if not line.endswith("\n") and len(cells) < len(header):
                raise records.damaged(path, f"it is cut off in row {number}")
            with records.reading(path, f"row {number}"):
                row = banner | by_heading(kind, header, cells)
            yield number, row if line.endswith("\n") else _UnfinishedRow(row)


def _parquet_batches(path: Path, columns: list[str] | None) -> Iterator[pa.Table]:
    """A file's rows in batches, led by an empty one that has the schema."""
    with open_input(path) as stream:
        try:
            file = pq.ParquetFile(stream, pre_buffer=False)
            yield pa.Table.from_batches([], file.schema_arrow)
            yield from file.iter_batches(columns=columns, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            cause = f"it is not a whole Parquet file ({error})"
            raise records.damaged(path, cause) from None
