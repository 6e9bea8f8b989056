"""Cells are text. A workbook knows more about some of them, which these subclasses carry."""

from collections.abc import Iterable
from typing import Self

NumberedRows = Iterable[tuple[int, list[str]]]


class StoredNumber(str):
    """A number that was stored as one, so that its point is surely a decimal point."""


class ScientificNumber(StoredNumber):
    """A number shown with an exponent, which a spreadsheet makes of a name such as 2E10."""


class Unreadable(str):
    """A cell whose meaning is lost. It is an error only in a column that is used."""

    fault: str
    remedy: str

    def __new__(cls, text: str, fault: str, remedy: str) -> Self:
        cell = super().__new__(cls, text)
        cell.fault, cell.remedy = fault, remedy
        return cell
