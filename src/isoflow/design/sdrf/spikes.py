"""The amounts of a spiked compound, on one scale."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.design.sdrf.values import NAMING_KEYS, NO_VALUE, properties, values
from isoflow.tabular.text import folded
from isoflow.tabular.typed_table import Row, TypedTable

COLUMNS = ("characteristics[spiked_compound", "factor_value[spiked_compound")
QUANTITY = re.compile(r"([\d.,]++(?:e[+-]?\d+)?) ?((?:[^\W\d]|%).*)?")
UNIT = re.compile(r"([zafpnuμm]?)(mol|g|l|m)(?:es?|s)?")  # folded, so the last m is molar
POWERS = {"z": -21, "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0}


@dataclass(frozen=True)
class Quantity:
    text: str
    value: float
    power: int  # of ten, from its unit to the base unit
    base: str

    def scaled(self, power: int) -> float:
        """The value in units of 10^power. Decimal arithmetic makes 0.07 fmol exactly 70 amol."""
        return float(Decimal(repr(self.value)).scaleb(self.power - power))


def spiked_amounts(path: Path, table: TypedTable) -> dict[int, float]:
    """Each row's amount of the compound that varies, in the smallest unit that it is given in."""
    compounds = _compounds(table, COLUMNS[0]) or _compounds(table, COLUMNS[1])
    series = {name: _on_one_scale(path, name, given) for name, given in compounds.items()}
    varying = [name for name, amounts in series.items() if len(set(amounts.values())) > 1]
    if not varying and len(series) != 1:
        return {}
    lead = series[(varying or list(series))[0]]
    # A constant compound is background, unless it takes the place of the one that varies.
    rivals = [
        name
        for name, amounts in series.items()
        if amounts is lead
        or amounts.keys().isdisjoint(lead)
        or (name in varying and not _is_proportional(amounts, lead))
    ]
    if len(rivals) > 1:
        cause = f"the spiked compounds {' and '.join(rivals)} follow different series"
        remedy = "Slopes follow one: keep its columns alone, and name it alike in every row"
        raise FileError(path, cause, remedy)
    return lead


def _compounds(table: TypedTable, column: str) -> dict[str, dict[int, Quantity]]:
    compounds: dict[str, dict[int, Quantity]] = defaultdict(dict)
    for row in table.rows:
        seen: Counter[str] = Counter()
        for cell in values(row, column):
            given = properties(cell)
            amount = given.get("QY", cell if _is_bare_amount(cell) else "")
            if folded(amount) not in NO_VALUE:
                name = next((folded(given[key]) for key in NAMING_KEYS if key in given), "unnamed")
                seen[name] += 1
                name = f"'{name}'" + (f" (number {seen[name]})" if seen[name] > 1 else "")
                compounds[name][row.number] = _quantity(table, row, amount)
    return compounds


def _is_bare_amount(cell: str) -> bool:
    """Whether the cell is an amount such as 5 fmol, written without QY=."""
    match = QUANTITY.fullmatch(folded(cell))
    return bool(match and UNIT.fullmatch((match[2] or "").partition("/")[0].strip()))


def _quantity(table: TypedTable, row: Row, text: str) -> Quantity:
    match = QUANTITY.fullmatch(folded(text))
    try:
        # A second number makes it a range or a product, as in 5 to 10 fmol or 2 x 5 fmol.
        if not match or re.search(r"\d", (match[2] or "").partition("/")[0]):
            raise ValueError(f"'{text}' is not one number with its unit")
        value = table.number(match[1])
    except ValueError as error:
        raise row.error(f"the spiked amount {error}", "Write it like QY=2.5 fmol") from None
    top, per, bottom = (match[2] or "").replace(" ", "").partition("/")
    (top_power, top_base), (bottom_power, bottom_base) = _unit(top), _unit(bottom)
    return Quantity(text, value, top_power - bottom_power, top_base + per + bottom_base)


def _unit(text: str) -> tuple[int, str]:
    """The power of ten and the base unit. An unknown unit is its own base."""
    return (POWERS[unit[1]], unit[2]) if (unit := UNIT.fullmatch(text)) else (0, text)


def _on_one_scale(path: Path, name: str, given: dict[int, Quantity]) -> dict[int, float]:
    positive = [quantity for quantity in given.values() if quantity.value]
    if len(bases := {quantity.base: quantity.text for quantity in positive}) > 1:
        cause = f"the amounts {' and '.join(bases.values())} of {name} cannot be compared"
        raise FileError(path, cause, "Give them all in one kind of unit")
    power = min((quantity.power for quantity in positive), default=0)
    return {number: quantity.scaled(power) for number, quantity in given.items()}


def _is_proportional(one: dict[int, float], other: dict[int, float]) -> bool:
    top, other_top = max(one.values()), max(other.values())
    return one.keys() == other.keys() and all(
        math.isclose(one[row] * other_top, other[row] * top) for row in one
    )
