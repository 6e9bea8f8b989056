"""Opening HDF5 datasets with the checks that the library leaves out."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
from isal import isal_zlib

from isoflow.core.errors import FileError
from isoflow.core.files import COPY_AGAIN, MB, expansion_error, unpacked_limit

MAX_CHUNK_BYTES = 64 * MB
DEFLATE, SHUFFLE, FLETCHER32 = 1, 2, 3
CHECKSUM_BYTES = 4
FILTER_NAMES = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstandard", 32026: "Blosc2"}
# h5py turns the library's errors into all but the last of these.
DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, isal_zlib.error)
CONVERT_AGAIN = "Convert the original file again with msconvert's default settings"


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        cause = f"its HDF5 data is cut off or damaged ({error})"
        raise FileError(path, cause, COPY_AGAIN) from None


def open_dataset(path: Path, file: h5py.File, name: str) -> h5py.Dataset:
    """A whole list of numbers that `file` itself holds. Call it within `naming_damage`."""
    # Links, and paths through them, could lead to other files.
    if "/" in name or not isinstance(file.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"it does not itself hold the dataset '{name}'")
    dataset = file[name]
    if not _is_list_of_numbers(dataset):
        raise ValueError(f"'{name}' is not a list of numbers")
    if dataset.external or dataset.is_virtual:
        raise ValueError(f"it does not itself hold the dataset '{name}'")
    stored = dataset.id.get_storage_size()
    is_whole = stored >= dataset.nbytes
    if dataset.chunks:
        is_whole = dataset.id.get_num_chunks() * dataset.chunks[0] >= len(dataset)
    if not is_whole:  # HDF5 would read the gaps as zeros
        raise ValueError(f"parts of the dataset '{name}' were never written")
    if dataset.chunks and _chunk_bytes(dataset) > MAX_CHUNK_BYTES:
        cause = f"the chunks of '{name}' are past the limit of {MAX_CHUNK_BYTES // MB} MB"
        raise FileError(path, cause, CONVERT_AGAIN)
    if dataset.nbytes > unpacked_limit(stored):
        raise expansion_error(path, f"its dataset '{name}'")
    filters = _installed_filters(path, dataset)
    if dataset.chunks and {DEFLATE, SHUFFLE, FLETCHER32}.issuperset(filters):
        _check_chunks(name, dataset, filters)
    return dataset


def _is_list_of_numbers(dataset: h5py.HLObject) -> bool:
    if not isinstance(dataset, h5py.Dataset) or dataset.ndim != 1:
        return False
    if dataset.dtype.kind in "fiu" and dataset.dtype.itemsize > 1:
        # HDF5 converts from any layout of bits, even one that damage has made.
        return bool(dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype))
    return bool(dataset.dtype.itemsize == 1)


def _installed_filters(path: Path, dataset: h5py.Dataset) -> list[int]:
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(number)[0] for number in range(settings.get_nfilters())]
    for code in filters:
        if not h5py.h5z.filter_avail(code):
            name = f"{code} ({FILTER_NAMES[code]})" if code in FILTER_NAMES else code
            cause = f"it is compressed with the HDF5 filter {name}, which is not installed"
            remedy = f"{CONVERT_AGAIN}, or point HDF5_PLUGIN_PATH to the filter's plugin"
            raise FileError(path, cause, remedy)
    return filters


def _check_chunks(name: str, dataset: h5py.Dataset, filters: list[int]) -> None:
    """Check each chunk's size: HDF5 unpacks any size, and reads past the end of a short chunk."""
    expected = _chunk_bytes(dataset)
    allowed = (expected, expected + CHECKSUM_BYTES) if FLETCHER32 in filters else (expected,)
    bound = 2 * expected + 1024  # more than deflate makes of any data
    sizes: dict[int, int] = {}
    dataset.id.chunk_iter(lambda chunk: sizes.update({chunk.chunk_offset[0]: chunk.size}))
    if not filters and dataset.id.get_storage_size() != len(sizes) * expected:
        raise ValueError(f"'{name}' is compressed, but does not say how")
    for start in range(0, len(dataset), dataset.chunks[0]):
        data = b""
        if 0 < sizes.get(start, 0) < bound:
            skipped, data = dataset.id.read_direct_chunk((start,))
            if DEFLATE in filters and not skipped >> filters.index(DEFLATE) & 1:
                data = isal_zlib.decompressobj().decompress(data, bound)
        if len(data) not in allowed:
            raise ValueError(f"a chunk of '{name}' does not unpack to its stated size")


def _chunk_bytes(dataset: h5py.Dataset) -> int:
    return int(dataset.chunks[0] * dataset.dtype.itemsize)
