"""An engine's further options, which a Nextflow config gives as `ext.args`."""

import re
import shlex
from collections.abc import Container, Mapping
from typing import TypeVar

from isoflow.core.errors import IsoflowError

T = TypeVar("T")

OPTION = re.compile(r"--([A-Za-z]\w*)(?:=(.*))?", re.DOTALL)
EXAMPLE = "Write each as --name value, with the name that the engine's own parameters have."


def parse_options(text: str) -> dict[str, str]:
    """`--name value` or `--name=value`, where a value may have several words."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise IsoflowError(f"ext.args cannot be read ({error}). {EXAMPLE}") from None
    options: dict[str, list[str]] = {}
    for word in words:
        if option := OPTION.fullmatch(word):
            if option[1] in options:
                raise IsoflowError(f"ext.args gives --{option[1]} twice. Give it once.")
            options[option[1]] = value = [option[2]] if option[2] else []
        elif options and not word.startswith("--"):
            value.append(word)
        else:
            raise IsoflowError(f"In ext.args, '{word}' is no option. {EXAMPLE}")
    if bare := [name for name, value in options.items() if not value]:
        raise IsoflowError(f"In ext.args, --{bare[0]} has no value. {EXAMPLE}")
    return {name: " ".join(" ".join(value).split()) for name, value in options.items()}


def with_options(
    params: Mapping[str, T], options: Mapping[str, str], adjustable: Container[str]
) -> dict[str, T | str]:
    """The engine's parameters with the options, which may replace only the `adjustable` ones.

    The others say what is searched and how the results are written. The scoring, the FDR and the
    methods paragraph rely on them.
    """
    for name in options:
        if (name in params or name.startswith("variable_mod")) and name not in adjustable:
            raise IsoflowError(
                f"ext.args may not set --{name}, which isoflow sets itself. "
                "Leave it out; --help lists the pipeline's own parameters for the search."
            )
    return {**params, **options}
