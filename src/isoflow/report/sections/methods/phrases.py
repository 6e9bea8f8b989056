"""Turns of phrase that the parts of the paragraph share."""

from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

from isoflow.report.sections.methods.references import Work

Settings = Mapping[str, Any]


def listed(words: Iterable[str]) -> str:
    """Such as 'a, b and c'."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def cited_tool(name: str, versions: Mapping[str, str]) -> str:
    """Such as 'Comet (2024.01; Eng et al., 2013)'."""
    version = versions.get(name.lower(), "unknown")
    return f"{name} ({f'{version}; ' * (version != 'unknown')}{Work[name.upper()]})"


def of_runs(count: int, total: int) -> str:
    """Such as ' of 2 of the runs', or nothing for all of them."""
    return "" if count == total else f" of {count} of the runs"


def file_names(settings: Settings, *parameters: str) -> list[str]:
    """The files that these parameters give, each as one path or a list, without their folders."""
    values = (settings.get(parameter) or [] for parameter in parameters)
    lists = ([value] if isinstance(value, str) else value for value in values)
    return [PurePosixPath(path).name for paths in lists for path in paths]


def weights(settings: Settings, parameter: str) -> str:
    names = file_names(settings, parameter)
    return f"the weights {names[0]}" if names else "its shipped weights"
