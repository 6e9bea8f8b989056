"""The worker process. Its arguments are a library, the stall limit, the MS levels and the file.

It pickles each spectrum to standard output, and then a MisreadError, the library's fault, or if all
went well the numbers of the scans whose monoisotopic m/z was set aside.
"""

import os
import pickle
import resource
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from isoflow.core.files import MB
from isoflow.spectra.formats.thermo.scans import MisreadError, read_scans
from isoflow.spectra.formats.thermo.vendor import VENDOR_MODULE, VendorFile
from isoflow.spectra.spectrum import Spectrum

FREE_MEMORY = 2048 * MB
MEMORY_PER_BYTE = 8


def main(library: str, stall_seconds: int, levels: set[int], path: Path) -> None:
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever the library prints stays out of the spectra
    signal.signal(signal.SIGALRM, signal.SIG_DFL)  # ends the process even within native code
    signal.alarm(stall_seconds)
    for message in _messages(library, path):
        signal.alarm(stall_seconds)
        if not isinstance(message, Spectrum) or message.level in levels:
            pickle.dump(message, output)
    output.flush()


def _messages(name: str, path: Path) -> Iterator[Spectrum | MisreadError | str | list[int]]:
    strays: list[int] = []
    try:
        library = import_module(name)
        _limit_resources(path)
        raw, is_vendors = library.RawFile(str(path)), name == VENDOR_MODULE
        yield from read_scans(VendorFile(raw) if is_vendors else raw, is_vendors, strays.append)
    except MisreadError as error:
        yield error
    except (GeneratorExit, KeyboardInterrupt):
        raise
    except BaseException as error:  # a Rust panic is not an Exception
        yield str(error) or type(error).__name__
    else:
        yield strays


def _limit_resources(path: Path) -> None:
    """A damaged count must not fill the memory, nor a crash the disk."""
    memory = FREE_MEMORY + MEMORY_PER_BYTE * path.stat().st_size
    for kind, limit in ((resource.RLIMIT_DATA, memory), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError, OSError):  # a lower limit is in force
            resource.setrlimit(kind, (limit, limit))


if __name__ == "__main__":
    module, seconds, *wanted, name = sys.argv[1:]
    main(module, int(seconds), set(map(int, wanted)), Path(name))
