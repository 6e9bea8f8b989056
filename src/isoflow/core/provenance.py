"""What produced a result: the versions of the software."""

import platform
from contextlib import suppress
from functools import cache
from importlib import metadata

import isoflow

LIBRARIES = (
    *("numpy", "numba", "scipy", "pyarrow", "pandas", "plotly", "torch"),
    *("lxml", "h5py", "pynumpress", "opentfraw", "pyteomics", "sagepy"),
)


@cache
def library_versions() -> dict[str, str]:
    """The versions of the installed libraries that can change a result."""
    versions = {}
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def software_versions() -> dict[str, str]:
    """The versions of isoflow, Python and the libraries, by name."""
    ours = {"isoflow": isoflow.__version__, "python": platform.python_version()}
    return ours | library_versions()
