"""What the pipeline's checks answer."""

import json
from collections.abc import Mapping
from pathlib import Path

from isoflow.core.files import write_text
from isoflow.core.fingerprints import files_of, fingerprint


def step_fingerprint(step: str, *loaded: str, more: bytes = b"") -> str:
    """Of a step's code, with the modules that it has `loaded` by their names."""
    return fingerprint(files_of([f"isoflow.cli.steps.{step}", *loaded]), more)


def write_check(name: str, versions: Mapping[str, str], **found: object) -> None:
    """Write NAME.json, with the versions of what was checked, for versions.json."""
    write_text(Path(f"{name}.json"), json.dumps({"versions": versions} | found))
