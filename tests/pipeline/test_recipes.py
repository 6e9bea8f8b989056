"""Runs the commands of docs/recipes.md, on small simulated runs under the names in its sheets."""

import io
import re
import shutil
from dataclasses import replace
from itertools import cycle

import pandas as pd
import pytest
from manual import blocks, follow, page, tables_unlike_the_manual
from searches import msms_of
from stand_ins import explained, made_up_fragger_tsv
from support import install_stand_in, read_tsv
from tims_files import frames_of, write_tims

from isoflow.simulate.cohort import COHORT, simulate_cohort

pytestmark = pytest.mark.slow

OPENING, *SECTIONS = re.split(r"^## ", page("recipes"), flags=re.MULTILINE)
RECIPES = {section.partition("\n")[0]: section for section in SECTIONS if blocks(section)}
ONE_RUN = "sample,spectra\na,a.mzML\n"
# For each recipe, a table and a query of which some row must show that the recipe took effect.
SHOWN_BY = {
    "Fractions": ("quant/proteins.tsv", "liver > 0 and kidney > 0"),
    "A paired design": ("differential/proteins.tsv", "condition == 'after' and p > 0"),
    "Two factors": ("differential/proteins.tsv", "condition.str.contains('ko_dmso') and p > 0"),
    "A dilution series": (
        "quant/slope_groups.tsv",
        "group == 'rising' and 0.95 < slope_log < 1.05",
    ),
    "Results from FragPipe or Mascot": ("quant/proteins.tsv", "a > 0 and b > 0"),
    "Phosphopeptides": ("quant/peptides.tsv", "a > 0"),
    "Immunopeptides": ("quant/peptide_annotations.tsv", "7 <= end - start <= 11"),
    "timsTOF": ("features/a.features.tsv", "0.89 < inv_k0 < 0.91 and ccs > 0"),
    "Slurm": ("pipeline_info/trace.tsv", "status == 'COMPLETED' and native_id > 0"),
}
# It runs each job at once, and keeps the options that the job asked for.
SBATCH = """
grep '^#SBATCH' "$1" >>"$(dirname "$0")/asked"
bash "$1" >.command.log 2>&1 &
echo "Submitted batch job $!"
"""


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    design = replace(COHORT, proteins=16, unknown_proteins=0, height=600)
    return simulate_cohort(design, tmp_path_factory.mktemp("cohort")).parent


def lay_out(sheet, cohort, folder):
    """Put a file in the place of each that the sheet names."""
    (folder / "samplesheet.csv").write_text(sheet)
    shutil.copy(cohort / "proteins.fasta", folder / "proteome.fasta")
    peptides = pd.read_csv(cohort / "truth.csv").peptide
    rows = pd.read_csv(io.StringIO(sheet)).to_dict("records")
    for number, (row, run) in enumerate(zip(rows, cycle(sorted(cohort.glob("*.mzML"))))):
        if row["spectra"].endswith(".d"):
            write_tims(folder / row["spectra"], frames_of([1200.0], [0.9], seed=number))
        else:
            shutil.copy(run, folder / row["spectra"])
        if "identifications" in row:
            (path := folder / row["identifications"]).parent.mkdir(parents=True)
            matches = explained(msms_of(run), peptides[peptides.str.isalpha()])
            path.write_bytes(made_up_fragger_tsv(matches))


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_runs_as_it_is_written(title, cohort, tmp_path, monkeypatch):
    code = dict(blocks(RECIPES[title]))
    lay_out(code.get("csv", ONE_RUN), cohort, tmp_path)
    for name, script in {"sbatch": SBATCH, "squeue": "", "scancel": ""}.items():
        install_stand_in(tmp_path / "slurm", name, script, monkeypatch)
    follow(RECIPES[title] if "sh" in code else OPENING, tmp_path, "executor.pollInterval = '100ms'")

    table, query = SHOWN_BY[title]
    assert len(read_tsv(tmp_path / "results" / table).query(query))
    assert tables_unlike_the_manual(tmp_path / "results") == {}
    asked = tmp_path / "slurm" / "asked"
    assert (asked.exists() and "--account=lab" in asked.read_text()) == (title == "Slurm")
