"""Search engines, all driven by one set of settings."""

import os
from collections.abc import Iterable, Mapping
from importlib import import_module

from isoflow.core.errors import IsoflowError
from isoflow.identify.engines.engine import Engine, Resources

__all__ = ["Engine", "Resources", "load_engine", "require_credentials"]

# Each is imported only when chosen, since Sage is an optional extra.
ENGINES = {"sage": "Sage", "comet": "Comet", "msfragger": "MSFragger", "mascot": "Mascot"}


def load_engine(parameters: Mapping[str, str], resources: Resources) -> Engine:
    """The engine that the pipeline's parameters, as typed, ask for."""
    name = parameters["search_engine"]
    engine: type[Engine] = getattr(import_module(f"{__name__}.{name}"), ENGINES[name])
    return engine(parameters, resources)


def require_credentials(names: Iterable[str]) -> None:
    """Refuse a task in which any of these environment variables is not set."""
    if missing := [name for name in names if not os.environ.get(name)]:
        raise IsoflowError(
            f"Mascot's credentials are set where Nextflow runs, but do not reach its tasks "
            f"({', '.join(missing)}). AWS Batch and Google Batch pass on no variables, and secrets "
            "only through Seqera Platform. docs/search.md says how to search from this machine."
        )
