"""The pipeline's parameters, as far as the exports repeat them."""

import posixpath
import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from urllib.parse import quote, unquote, urlsplit


@dataclass(frozen=True)
class Origin:
    """Those of the search hold only for the runs that the pipeline searched."""

    sheet: str
    search_engine: str
    database: str
    fixed_mods: str
    variable_mods: str
    search_settings: dict[str, str] = field(default_factory=dict)  # the others, by name
    species: str = ""  # this and the next are as the user typed them
    instrument: str = ""
    peak_lists: str = ""  # the absolute path or address of their folder, if they are written

    @property
    def title(self) -> str:
        return f"The study in {file_name(self.sheet)}"

    def location(self, spectra: str) -> str:
        """A URI, without any password or signature that an address holds."""
        if "://" not in spectra:
            spectra = posixpath.join(posixpath.dirname(self.sheet), spectra)
        scheme, _, path = spectra.rpartition("://")
        if not scheme:
            return f"file://{quote(posixpath.normpath(path))}"
        return quote(f"{scheme}://{re.sub(r'^[^/]*@|[?].*', '', path)}", safe="/:%")


def file_name(typed: str) -> PurePosixPath:
    """The last part of a path or an address."""
    path = unquote(urlsplit(typed).path) if "://" in typed else typed
    return PurePosixPath(PurePosixPath(path).name)
