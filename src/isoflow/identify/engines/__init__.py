"""Search engines, all driven by one set of settings."""

from collections.abc import Mapping
from importlib import import_module

from isoflow.identify.engines.engine import Engine, Resources

__all__ = ["Engine", "Resources", "load_engine"]

# Each is imported only when chosen, since Sage is an optional extra.
ENGINES = {"sage": "Sage", "comet": "Comet", "msfragger": "MSFragger", "mascot": "Mascot"}


def load_engine(parameters: Mapping[str, str], resources: Resources) -> Engine:
    """The engine that the pipeline's parameters, as typed, ask for."""
    name = parameters["search_engine"]
    engine: type[Engine] = getattr(import_module(f"{__name__}.{name}"), ENGINES[name])
    return engine(parameters, resources)
