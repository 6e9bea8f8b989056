"""Write docs/files.md from the layout of the results, the tables' schemas and output_files.toml."""

import json
import tomllib
from collections import ChainMap
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

PROJECT = Path(__file__).resolve().parent.parent
LAYOUT = json.loads((PROJECT / "assets" / "results_layout.json").read_text(encoding="utf-8"))
CATALOGUE = tomllib.loads(Path(__file__).with_name("output_files.toml").read_text(encoding="utf-8"))
PAGE = PROJECT / "docs" / "files.md"
OPENING = """\
# Files and their columns

This page lists every file of the results, and every column of its tables. [Output](output.md) \
says where to start.
A study has only the files that apply to it. A word in capitals stands for the name of each run, \
sample, contrast or covariate.

`scripts/output_reference.py` writes this page from the tables' schemas.
"""
NAME_WIDTH = 38


def reference() -> str:
    sections = [OPENING, f"```text\nresults/\n{tree()}```\n"]
    for folder, names in LAYOUT.items():
        paths = [str(Path(folder, name)) for name in names]
        if tables := [section(path) for path in paths if "rows" in CATALOGUE["files"][path]]:
            sections += ["## The top folder\n" if folder == "." else f"## {folder}\n", *tables]
    return "\n".join(sections)


def tree() -> str:
    lines = []
    for folder, names in LAYOUT.items():
        indent = "  " if folder == "." else "    "
        lines += [] if folder == "." else [f"  {folder}/"]
        for name in names:
            about = CATALOGUE["files"][str(Path(folder, name))]["about"]
            lines.append(f"{indent + name:{NAME_WIDTH}}{about}")
    return "".join(f"{line}\n" for line in lines)


def section(path: str) -> str:
    entry = CATALOGUE["files"][path]
    meanings = _meanings(entry)
    names = [name.removesuffix("?") for name in columns(path)]
    rows = "".join(f"| `{name}` | {_sentence(meanings[name])} |\n" for name in names)
    return f"### {path}\n\n{entry['rows']}\n\n| Column | Meaning |\n| --- | --- |\n{rows}"


def columns(path: str) -> list[str]:
    """A table's columns in their order. One that only some studies have ends in a question mark."""
    entry = CATALOGUE["files"][path]
    if "columns" in entry:
        return [name.strip() for name in entry["columns"].split(",")]
    return list(_of_schema(entry["schemas"][0]))


def _meanings(entry: dict[str, Any]) -> ChainMap[str, str]:
    schemas = map(_of_schema, entry.get("schemas", ()))
    return ChainMap(entry.get("meanings", {}), *schemas, CATALOGUE["meanings"])


def _of_schema(name: str) -> dict[str, str]:
    """The meanings of a TableFormat's columns, or of those in the workbook's legend."""
    found = resolve_name(CATALOGUE["schemas"][name])
    if isinstance(found, dict):
        return {column: described.meaning for column, described in found.items()}
    return {column: meaning for column, (_, meaning) in found.columns.items()}


def _sentence(meaning: str) -> str:
    first = meaning.split()[0]
    text = meaning.capitalize()[0] + meaning[1:] if first.isalpha() else meaning
    return f"{text.removesuffix('.')}.".replace("|", r"\|")


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
