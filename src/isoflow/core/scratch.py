"""Objects whose large attributes wait in a scratch file, and are read back at each use."""

import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from isoflow.core.files import naming_write_faults

Stored = TypeVar("Stored")


class Fetched:
    """An attribute that is read from the scratch file, unless the object was given a value."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, stored: Any, _: type) -> Any:
        return pickle.loads(os.pread(*stored.places[self._name]))


class ScratchFile:
    """An open file that holds objects' large attributes. `size` is its length in bytes."""

    def __init__(self, folder: Path, file: BinaryIO) -> None:
        self._folder, self._file, self.size = folder, file, 0

    def store(self, original: object, kind: type[Stored], names: Iterable[str]) -> Stored:
        """A copy of class `kind`, whose attributes `names` are Fetched while the file is open."""
        stored, places = object.__new__(kind), {}
        with naming_write_faults(self._folder):
            for name in names:
                length = self._file.write(pickle.dumps(getattr(original, name), protocol=5))
                places[name] = self._file.fileno(), length, self.size
                self.size += length
            self._file.flush()
        vars(stored).update({n: v for n, v in vars(original).items() if n not in places})
        vars(stored)["places"] = places
        return stored


@contextmanager
def scratch_file(folder: Path) -> Iterator[ScratchFile]:
    """Open a scratch file in `folder`. It has no name, so a killed process leaves nothing."""
    with naming_write_faults(folder):
        file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
    try:
        yield ScratchFile(folder, file)
    finally:
        with suppress(OSError):  # a full disk has been reported
            file.close()
