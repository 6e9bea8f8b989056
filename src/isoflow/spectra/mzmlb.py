"""The mzMLb reader: mzML whose text and arrays are the datasets of an HDF5 file."""

import math
import shutil
import tempfile
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from isoflow.errors import FileError
from isoflow.files import CHUNK_BYTES, COPY_AGAIN, MB, check_expansion, is_gzip, open_input
from isoflow.spectra.mzml import parse_mzml
from isoflow.spectra.spectrum import Spectrum, check_peak_count
from isoflow.xmlstream import Chunks

MAX_CHUNK_BYTES = 64 * MB  # also the size of the cache, or each spectrum would unpack a chunk
FILTER_NAMES = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstandard", 32026: "Blosc2"}
CONVERT_AGAIN = "Convert the original file again with msconvert's default settings"


def read_mzmlb(path: Path, levels: Container[int]) -> Iterator[Spectrum]:
    with ExitStack() as stack:
        source = path
        if is_gzip(path):  # HDF5 jumps about in its file
            source = Path(stack.enter_context(tempfile.TemporaryDirectory()), "unpacked")
            with open_input(path) as stream, source.open("wb") as copy:
                shutil.copyfileobj(stream, copy)
        with _naming_damage(path):
            file = h5py.File(source, locking=False, rdcc_nbytes=MAX_CHUNK_BYTES)
            datasets = _Datasets(path, stack.enter_context(file))
            if "mzML" not in file:
                cause = "it is an HDF5 file without the 'mzML' dataset of mzMLb"
                raise FileError(path, cause, "Check that it is the right file")
        yield from parse_mzml(path, levels, datasets.document, datasets.read)


class _Datasets:
    def __init__(self, path: Path, file: h5py.File) -> None:
        self.path, self.file = path, file
        self.opened: dict[str, h5py.Dataset] = {}

    def document(self) -> Chunks:
        with _naming_damage(self.path):
            text = self._open("mzML")
            for start in range(0, len(text), CHUNK_BYTES):
                chunk = text[start : start + CHUNK_BYTES].tobytes()
                yield chunk if start + CHUNK_BYTES < len(text) else chunk.rstrip(b"\0")

    def read(self, name: str, offset: int, length: int) -> NDArray[Any]:
        check_peak_count(length)
        if length == 0:
            return np.empty(0)
        with _naming_damage(self.path):
            dataset = self._open(name)
            if not 0 <= offset < offset + length <= len(dataset):
                raise ValueError(f"a spectrum lies outside the dataset '{name}'")
            return np.asarray(dataset[offset : offset + length])

    def _open(self, name: str) -> h5py.Dataset:
        if name not in self.opened:
            # Links, and paths through them, could lead to other files.
            link = None if "/" in name else self.file.get(name, getlink=True)
            if not isinstance(link, h5py.HardLink):
                raise ValueError(f"it does not itself hold the dataset '{name}'")
            dataset = self.file[name]
            self._check_storage(name, dataset)
            self._check_filters(dataset)
            self.opened[name] = dataset
        return self.opened[name]

    def _check_storage(self, name: str, dataset: h5py.Dataset) -> None:
        is_list = isinstance(dataset, h5py.Dataset) and dataset.ndim == 1
        if not is_list or dataset.dtype.hasobject or dataset.dtype.itemsize > 8:
            raise ValueError(f"'{name}' is not a list of numbers")
        if dataset.external or dataset.is_virtual:
            raise ValueError(f"it does not itself hold the dataset '{name}'")
        stored = dataset.id.get_storage_size()
        is_whole = stored >= dataset.nbytes
        if dataset.chunks:
            if dataset.chunks[0] * dataset.dtype.itemsize > MAX_CHUNK_BYTES:
                cause = f"the chunks of '{name}' are past the limit of {MAX_CHUNK_BYTES // MB} MB"
                raise FileError(self.path, cause, CONVERT_AGAIN)
            is_whole = dataset.id.get_num_chunks() >= math.ceil(len(dataset) / dataset.chunks[0])
        if not is_whole:  # HDF5 would read the gaps as zeros
            raise ValueError(f"parts of the dataset '{name}' were never written")
        check_expansion(self.path, f"its dataset '{name}'", stored, dataset.nbytes)

    def _check_filters(self, dataset: h5py.Dataset) -> None:
        settings = dataset.id.get_create_plist()
        for number in range(settings.get_nfilters()):
            code = settings.get_filter(number)[0]
            if not h5py.h5z.filter_avail(code):
                name = f"{code} ({FILTER_NAMES[code]})" if code in FILTER_NAMES else code
                cause = f"it is compressed with the HDF5 filter {name}, which is not installed"
                remedy = f"{CONVERT_AGAIN}, or point HDF5_PLUGIN_PATH to the filter's plugin"
                raise FileError(self.path, cause, remedy)


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    # h5py turns the library's errors into all of these.
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        cause = f"its HDF5 data is cut off or damaged ({error})"
        raise FileError(path, cause, COPY_AGAIN) from None
