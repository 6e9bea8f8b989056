"""The mzMLb reader: mzML whose text and arrays are the datasets of an HDF5 file."""

from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from isoflow.core.errors import FileError
from isoflow.core.files import CHUNK_BYTES
from isoflow.spectra.formats.binary import unpacked
from isoflow.spectra.formats.mzml.hdf5 import MAX_CHUNK_BYTES, naming_damage, open_dataset
from isoflow.spectra.formats.mzml.reader import parse_mzml
from isoflow.spectra.spectrum import Spectrum, check_peak_count
from isoflow.tabular.xml_stream import Chunks


def read_mzmlb(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    with _opened(path) as datasets:
        yield from parse_mzml(path, levels, datasets.document, datasets.read)


def start_of_document(path: Path) -> bytes:
    with _opened(path) as datasets:
        return next(iter(datasets.document()), b"")


@contextmanager
def _opened(path: Path) -> Iterator["_Datasets"]:
    with unpacked(path) as source, ExitStack() as stack:
        with naming_damage(path):
            # The cache must hold any chunk, or each spectrum would unpack it anew.
            file = h5py.File(source, locking=False, rdcc_nbytes=MAX_CHUNK_BYTES)
            datasets = _Datasets(path, stack.enter_context(file))
            if "mzML" not in file:
                cause = "it is an HDF5 file without the 'mzML' dataset of mzMLb"
                raise FileError(path, cause, "Check that it is the right file")
        yield datasets


class _Datasets:
    def __init__(self, path: Path, file: h5py.File) -> None:
        self.path, self.file = path, file
        self.opened: dict[str, h5py.Dataset] = {}

    def document(self) -> Chunks:
        with naming_damage(self.path):
            text = self._open("mzML")
            for start in range(0, len(text), CHUNK_BYTES):
                chunk = text[start : start + CHUNK_BYTES].tobytes()
                yield chunk if start + CHUNK_BYTES < len(text) else chunk.rstrip(b"\0")

    def read(self, name: str, offset: int, length: int) -> NDArray[Any]:
        check_peak_count(length)
        if length == 0:
            return np.empty(0)
        with naming_damage(self.path):
            dataset = self._open(name)
            if not 0 <= offset < offset + length <= len(dataset):
                raise ValueError(f"a spectrum lies outside the dataset '{name}'")
            return np.asarray(dataset[offset : offset + length])

    def _open(self, name: str) -> h5py.Dataset:
        if name not in self.opened:
            self.opened[name] = open_dataset(self.path, self.file, name)
        return self.opened[name]
