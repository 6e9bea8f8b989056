"""Reading one mzML file on several cores.

The file is cut between spectra, and each piece is parsed as a document of its own. At the first
irregularity the plain reader takes over, so that it alone decides what is a fault and names it.
"""

import re
from collections.abc import Container, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from isoflow.core.errors import FileError
from isoflow.core.files import MB, is_gzip, open_input
from isoflow.core.processes import in_processes, usable_processes
from isoflow.spectra.formats.mzml.reader import SpectrumCount, parse_spectra, read_mzml
from isoflow.spectra.spectrum import Keep, Spectrum, in_memory

PIECE_BYTES = 4 * MB
MAX_OVERSIZE = 16  # a piece may be so many times as long, where starts of spectra are far apart
SEARCHED_BYTES = 1 << 18  # for the start of a spectrum
MAX_PEAKS_PER_BYTE = 2
START = re.compile(rb'<spectrum [^<>]*?\bindex="(\d{1,12})"')


class Piece(NamedTuple):
    start: int
    stop: int
    first: int  # the position that its first spectrum states


def read_mzml_in_pieces(
    path: Path, levels: Container[int], processes: int, prepare: Keep = in_memory
) -> Iterator[Spectrum]:
    """The spectra, each passed through `prepare` by the process that has parsed it."""
    done, pieces = 0, _pieces(path) if usable_processes(processes) > 1 else []
    if len(pieces) > 1:
        found = in_processes(partial(_parsed, path, levels, prepare, pieces), pieces, processes)
        with closing(found):
            for piece, parsed in zip(pieces, found, strict=True):
                if parsed is None or piece.first != done:
                    break
                spectra, count = parsed
                yield from spectra
                done = count.found
            else:
                if count.stated == str(done):
                    return
    yield from map(prepare, (own for own in read_mzml(path, levels) if own.position >= done))


def _pieces(path: Path) -> list[Piece]:
    if is_gzip(path):
        return []
    size, starts = path.stat().st_size, {}
    with open_input(path) as stream:
        for offset in range(0, size, PIECE_BYTES):
            stream.seek(offset)
            if found := START.search(stream.read(SEARCHED_BYTES)):
                starts[offset + found.start()] = int(found[1])
            elif offset == 0:
                return []
    return [Piece(start, stop, starts[start]) for start, stop in pairwise([*starts, size])]


def _parsed(
    path: Path, levels: Container[int], prepare: Keep, pieces: list[Piece], piece: Piece
) -> tuple[list[Spectrum], SpectrumCount] | None:
    """The piece's spectra, or None if it is irregular or unpacks to too much to hold at once."""
    if piece.stop - piece.start > MAX_OVERSIZE * PIECE_BYTES:
        return None
    with open_input(path) as stream:
        head = stream.read(pieces[0].start)
        stream.seek(piece.start)
        body = stream.read(piece.stop - piece.start)
    if b"<spectrum " in head:
        return None
    tail = b"</spectrumList></run></mzML>" + b"</indexedmzML>" * (b"<indexedmzML" in head)
    document = [head, body, tail] if piece != pieces[-1] else [head, body]
    spectra, count, room = [], SpectrumCount(piece.first), MAX_PEAKS_PER_BYTE * len(body)
    try:
        for spectrum in parse_spectra(path, levels, iter(document), count):
            spectra.append(prepare(spectrum))
            if (room := room - spectrum.n_peaks) < 0:
                return None
    except FileError:
        return None
    return spectra, count
