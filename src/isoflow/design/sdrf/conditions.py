"""Naming conditions after their factor values."""

from collections import Counter

from isoflow.design.sdrf.values import NAMING_KEYS, properties, term_name, values
from isoflow.tabular.typed_table import Row

FACTORS = "factor_value["


def condition_names(rows: list[Row]) -> dict[str, str]:
    """By `full_condition`. A spiked compound is named only where its amount does not tell."""
    cells = {full_condition(row): values(row, FACTORS) for row in rows}
    names = {full: _joined(own, with_compounds=False) for full, own in cells.items()}
    has_several = any(sum("QY" in properties(cell) for cell in own) > 1 for own in cells.values())
    if has_several or len(set(names.values())) < len(names):
        names = {full: _joined(own, with_compounds=True) for full, own in cells.items()}
    uses = Counter(names.values())
    return {full: name if uses[name] == 1 else full for full, name in names.items()}


def full_condition(row: Row) -> str:
    return " | ".join(dict.fromkeys(map(term_name, values(row, FACTORS))))


def _joined(cells: list[str], with_compounds: bool) -> str:
    return " | ".join(dict.fromkeys(_name(cell, with_compounds) for cell in cells))


def _name(cell: str, with_compound: bool) -> str:
    given = properties(cell)
    compound = next((given[key] for key in ("NT", *NAMING_KEYS) if given.get(key)), "")
    if amount := given.get("QY"):
        return f"{compound} {amount}".strip() if with_compound else amount
    return compound or cell
