"""A fingerprint of the code that a task runs, by which -resume knows what to repeat.

Nextflow compares a task's script, inputs and image name, but not the package that the script
imports or what the image holds. So each task takes its fingerprint as an input.
"""

import ast
import hashlib
import os
import platform
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import isoflow
from isoflow.core.provenance import library_versions

PACKAGE = Path(isoflow.__file__).parent
# These only start a command. They count where a name is taken from them, as the version may be.
STARTERS = ("isoflow", "isoflow.cli")


def fingerprint(files: Iterable[Path], more: bytes = b"") -> str:
    """A hash of these files of the package, the libraries they name, the image and `more`."""
    digest, sources = hashlib.sha256(platform.python_version().encode() + more), []
    if inventory := os.environ.get("ISOFLOW_INVENTORY"):  # an image's list of its packages
        digest.update(Path(inventory).read_bytes())
    for path in sorted(files):
        content = path.read_bytes()
        digest.update(path.relative_to(PACKAGE).as_posix().encode() + content)
        sources += [content] * (path.suffix == ".py")
    named = set(re.findall(r'(?:import |from |")(\w+)', b"".join(sources).decode()))
    digest.update(repr([pair for pair in library_versions().items() if pair[0] in named]).encode())
    return digest.hexdigest()[:16]


def files_of(modules: Iterable[str]) -> set[Path]:
    """These modules, all that they import even inside functions, and those packages' data files.

    A module that is loaded by its name, such as a detector or an engine, is not found that way.
    """
    pending, seen = list(modules), set[str]()
    while pending:
        if (module := pending.pop()) not in seen:
            seen.add(module)
            parent = module.rpartition(".")[0]
            pending += [*_imports(module), *[parent] * (parent not in ("", *STARTERS))]
    sources = {source for source in map(_source, seen) if source}
    return sources.union(*(_data_files(s.parent) for s in sources if s.name == "__init__.py"))


def all_files() -> list[Path]:
    """Every file of the package, without its caches."""
    inner = (path.relative_to(PACKAGE) for path in PACKAGE.rglob("*") if path.is_file())
    return [PACKAGE / path for path in inner if "__pycache__" not in path.parts]


def source_digest() -> str:
    """A hash of the package's modules, which workflows/package.nf compares with the pipeline's."""
    lines = (
        f"{path.relative_to(PACKAGE).as_posix()} {hashlib.sha256(path.read_bytes()).hexdigest()}"
        for path in _modules(PACKAGE)
    )
    return hashlib.sha256("\n".join(sorted(lines)).encode()).hexdigest()


def _modules(package: Path) -> Iterator[Path]:
    for path in package.glob("[!.]*"):
        if path.suffix == ".py":
            yield path
        elif (path / "__init__.py").exists():
            yield from _modules(path)


def _source(module: str) -> Path | None:
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    return next(filter(Path.is_file, (stem / "__init__.py", stem.with_suffix(".py"))), None)


@cache
def _imports(module: str) -> list[str]:
    source, found = _source(module), []
    nodes = list[ast.AST](ast.parse(source.read_bytes()).body if source else ())
    for node in nodes:
        if isinstance(node, ast.Import):
            found += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("isoflow"):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found += [name if _source(name) else str(node.module) for name in inner]
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            children = ast.iter_child_nodes(node)
            nodes += (child for child in children if not isinstance(child, ast.expr))
    return [name for name in found if name.partition(".")[0] == "isoflow"]


def _data_files(folder: Path) -> Iterator[Path]:
    """Weights, tables, templates and the like, and a program that the package starts."""
    for path in folder.iterdir():
        if path.is_file() and (path.suffix != ".py" or path.stem == "__main__"):
            yield path
        elif path.is_dir() and path.name != "__pycache__" and not (path / "__init__.py").exists():
            yield from _data_files(path)
