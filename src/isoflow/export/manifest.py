"""The pipeline's record of which files in a results folder are its study's."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from isoflow.core.errors import FileError

MANIFEST = "pipeline_info/manifest.json"
VERSION = 1
RUN_AGAIN = "Run the pipeline again with -resume"


@dataclass(frozen=True)
class Manifest:
    """As workflows/results_folder.nf writes it."""

    version: int
    is_finished: bool
    earlier_results: str | None = None  # where the study before it was moved
    files: dict[str, int] = field(default_factory=dict)  # their sizes, in bytes


def require_one_study(results: Path, tables: Iterable[str]) -> None:
    """Raise FileError unless the study finished, and those of the `tables` that exist are its own.

    A folder without a manifest, as earlier releases wrote it, passes.
    """
    if not (path := results / MANIFEST).exists():
        return
    manifest = _read(path)
    if not manifest.is_finished:
        remedy = "Let it finish, or repeat its command with -resume"
        if manifest.earlier_results:
            remedy += f". The results from before it are in {manifest.earlier_results}"
        raise FileError(results, "its study has not finished", remedy)
    for name in tables:
        if (table := results / name).exists() and manifest.files.get(name) != table.stat().st_size:
            cause = "it is not as this folder's study wrote it, and may be another study's"
            raise FileError(table, cause, f"{RUN_AGAIN}, or delete {MANIFEST} to read it as it is")


def _read(path: Path) -> Manifest:
    try:
        manifest = msgspec.json.decode(path.read_bytes(), type=Manifest)
    except (msgspec.DecodeError, OSError) as error:
        raise FileError(path, f"it is damaged ({error})", RUN_AGAIN) from None
    if manifest.version > VERSION:
        raise FileError(path, "a later release wrote it", "Upgrade isoflow")
    return manifest
