"""Compiling hot loops with numba, cached on disk wherever that is possible."""

import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

from isoflow.core.caches import is_writable, user_cache

Function = TypeVar("Function", bound=Callable[..., Any])
PACKAGE = Path(__file__).parents[1]
# These files have no compiled loops, but the loops of others take code or constants from them.
ALSO_COMPILED = (
    "masses.py",
    "isotopes.py",
    "fragment_ions.py",
    "mobility.py",
    "dispatchers.py",
    "simd.py",
    "translation.py",
)
_DECORATING = threading.Lock()


class CompiledFunction:
    """Stands for numba's dispatcher until that is needed, since numba is slow to import."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function, self._options, self._made = function, options, None

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return (self._made or self._dispatcher())(*arguments, **named)

    def __getattr__(self, name: str) -> Any:
        """The dispatcher's attributes. By one of them, numba knows it in a compiled caller."""
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self._dispatcher(), name)

    def _dispatcher(self) -> Any:
        from isoflow.core.dispatchers import make_dispatcher

        with _DECORATING:
            if not self._made:
                self._made = make_dispatcher(self._function, cache_folder(), **self._options)
        return self._made


def compiled(function: Function) -> Function:
    """Compile on first use. The result releases the GIL, so that threads run it in parallel."""
    return cast(Function, CompiledFunction(function))


def compiled_in_place(function: Function) -> Function:
    """Compile a function that makes no arrays, and is inlined into its compiled callers.

    That lets numba leave out reference counting, which can take longer than a short loop does.
    """
    return cast(Function, CompiledFunction(function, _nrt=False, forceinline=True))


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
