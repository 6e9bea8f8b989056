"""Compiling hot loops with numba, cached on disk wherever that is possible."""

import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from isoflow.core.caches import is_writable, user_cache

Function = TypeVar("Function", bound=Callable[..., Any])
PACKAGE = Path(__file__).parents[1]
# These files have no compiled loops, but the loops of others take code or constants from them.
ALSO_COMPILED = (
    "masses.py",
    "isotopes.py",
    "fragment_ions.py",
    "mobility.py",
    "simd.py",
    "translation.py",
)
QUICK_CACHE_VERSIONS = ("0.68.",)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing numba's whole compiler, half a second's work.

    It leans on numba's internals, so it is used only with versions that it was tested with.
    """

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)


def compiled(function: Function) -> Function:
    """Compile on first use. The result releases the GIL, so that threads run it in parallel."""
    return _compile(function)


def compiled_in_place(function: Function) -> Function:
    """Compile a function that makes no arrays, and is inlined into its compiled callers.

    That lets numba leave out reference counting, which can take longer than a short loop does.
    """
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    folder = cache_folder()
    # numba reads this setting while it decorates; other libraries keep their own.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        decorate = numba.njit(cache=folder is not None, nogil=True, error_model="numpy", **options)
        dispatcher = decorate(function)
        if folder and numba.__version__.startswith(QUICK_CACHE_VERSIONS):
            dispatcher._cache = _QuickCache(function)
        return cast(Function, dispatcher)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def cache_folder() -> Path | None:
    """The first cache that can be written to."""
    return next(filter(is_writable, cache_folders()), None)


def cache_folders() -> Iterator[Path]:
    """The possible caches, in the order in which they are preferred."""
    roots = os.environ.get("NUMBA_CACHE_DIR"), PACKAGE / "__pycache__", user_cache()
    return (Path(root, f"numba-{_code_digest()}") for root in roots if root)


@cache
def _code_digest() -> str:
    """numba notices a change to a function's own file, but not to the functions and constants that
    it takes from other files. A folder for each state of the code rules out stale machine code."""
    digest = hashlib.sha256()
    for folder, inner, names in os.walk(PACKAGE):  # every task pays for this, so not with pathlib
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(name for name in names if name.endswith(".py")):
            with open(f"{folder}/{name}", "rb", buffering=0) as file:  # noqa: PTH123
                if b"@compiled" in (source := file.read()) or name in ALSO_COMPILED:
                    digest.update(source)
    return digest.hexdigest()[:16]
