"""numba's dispatchers, with their caches in a folder of our choice."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

QUICK_CACHE_VERSIONS = ("0.68.",)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing numba's whole compiler, half a second's work.

    It leans on numba's internals, so it is used only with versions that it was tested with.
    """

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)


def make_dispatcher(function: Callable[..., Any], folder: Path | None, **options: Any) -> Any:
    # numba reads this setting while it decorates; other libraries keep their own.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        decorate = numba.njit(cache=folder is not None, nogil=True, error_model="numpy", **options)
        dispatcher = decorate(function)
        if folder and numba.__version__.startswith(QUICK_CACHE_VERSIONS):
            dispatcher._cache = _QuickCache(function)
        return dispatcher
    finally:
        numba.config.CACHE_DIR = previous
