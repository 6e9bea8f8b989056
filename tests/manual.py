"""Following a page of the manual as its reader would."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

from support import ONE_CORE_EACH, PROJECT, read_tsv

INTERPRETERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def page(name):
    return (PROJECT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(text):
    """Each block of code, after its language."""
    return re.findall(r"^```(\w+)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def follow(text, folder, config=""):
    """Run the blocks of shell and Python in `folder`, and return all that they print."""
    (folder / "nextflow.config").write_text(ONE_CORE_EACH + config)
    environment = os.environ | {
        "NXF_ANSI_LOG": "false",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    printed = ""
    for language, code in blocks(text):
        if language in INTERPRETERS:
            command = [*INTERPRETERS[language], code]
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True, check=False
            )
            assert done.returncode == 0, code + done.stdout + done.stderr
            printed += done.stdout
    return printed


def tables_unlike_the_manual(results):
    """The tables in `results` whose columns are not those that docs/files.md gives, in order."""
    reference = runpy.run_path(str(PROJECT / "scripts" / "output_reference.py"))
    unlike = {}
    for name, entry in reference["CATALOGUE"]["files"].items():
        if "rows" in entry and name.endswith(".tsv"):
            pattern = "".join(map(_column_pattern, reference["columns"](name)))
            for path in results.glob(name.replace("RUN", "*")):
                header = "".join(f"{column}\t" for column in read_tsv(path))
                unlike |= {} if re.fullmatch(pattern, header) else {path: header}
    return unlike


def _column_pattern(column):
    """A word in capitals stands for any name, and may repeat."""
    name, repeats = re.subn("[A-Z]{3,}", "[^\t]+", column.removesuffix("?"))
    return f"(?:{name}\t){{{int(not column.endswith('?'))},{'' if repeats else 1}}}"
