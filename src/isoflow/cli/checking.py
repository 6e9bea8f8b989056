"""The JSON files in which the pipeline's checks give versions and fingerprints."""

import json
from collections.abc import Mapping
from pathlib import Path

from isoflow.core.files import write_text
from isoflow.core.fingerprints import PACKAGE, files_of, fingerprint, source_digest


def step_fingerprint(step: str, *loaded: str, more: bytes = b"") -> str:
    """The fingerprint of a step's code, the modules that it `loaded` by name, and `more`."""
    return fingerprint(files_of([f"isoflow.cli.steps.{step}", *loaded]), more)


def write_check(name: str, versions: Mapping[str, str], **found: object) -> None:
    """Write NAME.json, with the versions of what was checked, for versions.json."""
    package = {"source_digest": source_digest(), "package_folder": str(PACKAGE)}
    write_text(Path(f"{name}.json"), json.dumps({"versions": versions} | package | found))
