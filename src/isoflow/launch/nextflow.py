"""Finding the pipeline, and a Nextflow to run it."""

import hashlib
import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from isoflow.core.caches import is_writable, user_cache
from isoflow.core.errors import IsoflowError

log = logging.getLogger(__name__)
HERE = Path(__file__).parent


def pipeline_folder() -> Path:
    """The wheel's copy of the pipeline, or the checkout from which the package was linked."""
    for folder in (HERE / "pipeline", HERE.parents[2]):
        if (folder / "nextflow_schema.json").is_file():
            return folder
    raise IsoflowError(
        "This copy of isoflow has no pipeline, as in its container images. "
        "Install isoflow with pip where Nextflow is to run."
    )


def task_environment() -> dict[str, str]:
    """This process's environment, in which the tasks' `python3` is the one that has isoflow."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    return os.environ | {"PATH": path}


def nextflow_program(pipeline: Path) -> Path:
    """The Nextflow of `make install`, or else one that its script puts in the user's cache."""
    scripts = pipeline / "scripts"
    prefixes = [Path(sys.prefix), *_cached_prefixes(scripts / "nextflow")]
    prefix = next(filter(_has_nextflow, prefixes), None)
    if prefix is None:
        prefix = next(filter(is_writable, prefixes[1:]), None)
        if prefix is None:
            raise IsoflowError("Neither your home nor this folder is writable. Start in another.")
        log.info(f"Setting up Nextflow in {prefix}, which is done only once.")
        command = ["bash", str(scripts / "install_nextflow.sh"), str(prefix), sys.executable]
        if subprocess.run(command, env=task_environment(), check=False).returncode:
            raise IsoflowError("The pipeline cannot start without Nextflow.")
    return prefix / "bin" / "nextflow"


def _cached_prefixes(recipe: Path) -> Iterator[Path]:
    """They are named after the recipe, so that an upgrade which changes it gets a new engine."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(recipe.iterdir())))
    for root in (user_cache(), Path(".nextflow").absolute()):
        if root:
            yield root / f"nextflow-{digest.hexdigest()[:12]}"


def _has_nextflow(prefix: Path) -> bool:
    """A link to another Nextflow may have lost its target."""
    parts = list((prefix / "share" / "nextflow").glob("*"))
    return (prefix / "bin" / "nextflow").exists() and bool(parts) and all(map(Path.exists, parts))
