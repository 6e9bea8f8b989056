"""The instrument models of the PSI-MS vocabulary, from the extract beside this file."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

TABLE = Path(__file__).with_name("models.tsv")


class Instrument(NamedTuple):
    name: str
    accession: str = ""  # as in MS:1001911; empty for a model that the vocabulary lacks


@cache
def models() -> tuple[Instrument, ...]:
    """Single models, without families such as "Thermo Scientific instrument model"."""
    lines = TABLE.read_text(encoding="utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return tuple(Instrument(name, accession) for accession, name in rows)


def find_model(text: str) -> Instrument | None:
    """The model with this accession or name, ignoring case, spaces and hyphens."""
    return _by_spelling().get(_plain(text))


@cache
def _by_spelling() -> dict[str, Instrument]:
    return {_plain(spelling): model for model in models() for spelling in model}


def _plain(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.casefold())
