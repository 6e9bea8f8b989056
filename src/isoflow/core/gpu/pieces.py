"""The one way in which any network makes do with a card whose memory has run out."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from isoflow.core.errors import GpuMemoryError

Piece = TypeVar("Piece")
Result = TypeVar("Result")


def in_fitting_pieces(
    work: Callable[[Piece], Result], piece: Piece, halve: Callable[[Piece], Sequence[Piece]]
) -> list[Result]:
    """The result of `work` on the piece, or on its halves in turn, and so on until they fit.

    Raises:
        GpuMemoryError: a piece does not fit, and `halve` cannot make two of it.
    """
    try:
        return [work(piece)]
    except GpuMemoryError:
        if len(halves := halve(piece)) < 2:
            raise
    # Only here has the error let go of the memory that the failed attempt held.
    return [result for half in halves for result in in_fitting_pieces(work, half, halve)]


def halves(rows: Any) -> list[Any]:
    """The halves of a list or an array, without an empty one."""
    return [half for half in (rows[: len(rows) // 2], rows[len(rows) // 2 :]) if len(half)]
