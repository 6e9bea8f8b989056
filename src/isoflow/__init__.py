"""Peptide feature detection with neural networks, and label-free quantification.

The names in `__all__` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from isoflow.core.errors import IsoflowError

if TYPE_CHECKING:
    from isoflow.detectors.run import detect_features
    from isoflow.export.features import read_features, write_features
    from isoflow.export.results import StudyResults, read_results

__version__ = "0.1.0"
__all__ = [
    "IsoflowError",
    "StudyResults",
    "__version__",
    "detect_features",
    "read_features",
    "read_results",
    "write_features",
]

# Loaded on first use, so that a pipeline task pays only for the libraries it needs.
_HOMES = {
    "StudyResults": "isoflow.export.results",
    "read_results": "isoflow.export.results",
    "detect_features": "isoflow.detectors.run",
    "read_features": "isoflow.export.features",
    "write_features": "isoflow.export.features",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'isoflow' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
