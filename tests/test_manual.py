"""The manual agrees with the schema, and its links lead somewhere."""

import json
import re
import runpy
from pathlib import Path

import pytest
from support import PROJECT

from isoflow.design.samplesheet import read_samplesheet

SCHEMA = json.loads((PROJECT / "nextflow_schema.json").read_text(encoding="utf-8"))
PARAMETERS = {name for group in SCHEMA["$defs"].values() for name in group["properties"]}
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    text = page.read_text(encoding="utf-8")
    return re.sub(r"^```.*?^```$", "", text, flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """As GitHub derives them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    return re.findall(r'(?:\]\(|<img src=")(?!\w+:)([^)"\s]+)', text)


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_the_parameter_reference_is_up_to_date():
    script = runpy.run_path(str(PROJECT / "scripts" / "parameter_reference.py"))
    written = script["PAGE"].read_text(encoding="utf-8")
    assert written == script["reference"](SCHEMA), "Run python scripts/parameter_reference.py"


def test_the_list_of_files_is_up_to_date():
    script = runpy.run_path(str(PROJECT / "scripts" / "output_reference.py"))
    written = script["PAGE"].read_text(encoding="utf-8")
    assert written == script["reference"](), "Run python scripts/output_reference.py"
    laid_out = {
        str(Path(folder, name)) for folder, names in script["LAYOUT"].items() for name in names
    }
    assert set(script["CATALOGUE"]["files"]) == laid_out


@each_page
def test_links_resolve(page):
    assert [link for link in links(page) if not resolves(page, link)] == []


def test_the_readme_leads_to_every_page():
    linked = {PROJECT / link.partition("#")[0] for link in links(PAGES[0])}
    assert set(PAGES[1:]) <= linked


@each_page
def test_pipeline_commands_use_real_parameters(page):
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    commands = " ".join(re.findall(r"(?:nextflow|isoflow) run [^`\n]*", text))
    unquoted = re.sub(r"'[^']*'", "", commands)
    assert set(re.findall(r"\s--([\w-]+)", unquoted)) <= PARAMETERS


def test_the_recipes_samplesheets_are_sound(tmp_path):
    recipes = (PROJECT / "docs" / "recipes.md").read_text(encoding="utf-8")
    studies = []
    for sheet in re.findall(r"```csv\n(.*?)```", recipes, re.DOTALL):
        (tmp_path / "sheet.csv").write_text(sheet)
        covariates = "age" if ",age," in sheet else ""
        studies.append(read_samplesheet(tmp_path / "sheet.csv", covariates=covariates))
    assert [study.problems + study.warnings for study in studies] == [[]] * 5
    assert [len(study.measurements) for study in studies] == [2, 6, 8, 2, 2]
