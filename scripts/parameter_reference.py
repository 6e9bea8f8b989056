"""Write docs/parameters.md from nextflow_schema.json."""

import json
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parent.parent
SCHEMA = PROJECT / "nextflow_schema.json"
PAGE = PROJECT / "docs" / "parameters.md"
OPENING = """\
# Parameters

Give these to `isoflow run`, on the command line or [in a file](usage.md#the-pipeline).
Defaults are in brackets.
`scripts/parameter_reference.py` writes this page from `nextflow_schema.json`.
"""


def reference(schema: dict[str, Any]) -> str:
    sections = [OPENING]
    for group in schema["$defs"].values():
        entries = [
            entry(name, rules, required=name in group.get("required", ()))
            for name, rules in group["properties"].items()
            if not rules.get("hidden")
        ]
        sections.append(f"## {group['title']}\n\n{''.join(entries)}")
    return "\n".join(sections)


def entry(name: str, rules: dict[str, Any], *, required: bool) -> str:
    head = f"`--{name}`"
    if required:
        head += " (required)"
    elif "default" in rules:
        default = rules["default"]
        head += f" (`{default if isinstance(default, str) else json.dumps(default)}`)"
    return f"- {head}: {rules['description']}{allowed(rules)}\n"


def allowed(rules: dict[str, Any]) -> str:
    if "enum" in rules:
        *others, last = (f"`{value}`" for value in rules["enum"])
        return f" Takes {', '.join(others)} or {last}."
    if "minimum" in rules and "maximum" in rules:
        return f" Takes {rules['minimum']} to {rules['maximum']}."
    return ""


if __name__ == "__main__":
    PAGE.write_text(reference(json.loads(SCHEMA.read_text(encoding="utf-8"))), encoding="utf-8")
