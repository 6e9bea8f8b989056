"""The names of a sheet's runs, which the result files take."""

import hashlib
import posixpath
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from isoflow.design.study import Run
from isoflow.spectra.formats.names import run_name
from isoflow.tabular.text import folded


def named(runs: Sequence[Run]) -> list[Run]:
    """After their files. Files of one name get as many of their folders as tell them apart."""
    paths = [PurePosixPath(posixpath.normpath(run.spectra.replace("\\", "/"))) for run in runs]
    parts = [[*(p for p in path.parent.parts if p.strip("./")), run_name(path)] for path in paths]
    namesakes = defaultdict(list)
    for own in parts:
        namesakes[folded(own[-1])].append(own)
    depths = {name: _telling_depth(paths) for name, paths in namesakes.items()}
    names = ("_".join(own[-depths[folded(own[-1])] :]) for own in parts)
    return [replace(run, name=name, key=_key(name)) for run, name in zip(runs, names, strict=True)]


def _telling_depth(paths: list[list[str]]) -> int:
    def distinct(depth: int) -> int:
        return len({folded("/".join(parts[-depth:])) for parts in paths})

    return max(range(1, max(map(len, paths)) + 1), key=distinct)


def _key(name: str) -> str:
    key = re.sub(r"[^A-Za-z0-9_]", "_", name)[:80]
    return key if key == name else f"{key}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
