"""The tests on real spike-in studies, beside limma with and without imputation.

isoflow's figures are those of `isoflow compare`. limma, run in R, gets the same normalised protein
abundances, without contaminants.
"""

import subprocess
import sys
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from tools import HERE, WORK

from isoflow.stats.p_values import MAX_Q

FOLDER = WORK / "known_ratios"
UPS_AMOL = (50, 125, 250, 500, 2500, 5000, 12500, 25000, 50000)
UPS_FMOL = (25, 50, 100)
LISTED = (
    *(f"PXD001819, {low} against 50000 amol" for low in (50, 500, 25000)),
    "Chlamydomonas, 25 against 100 fmol",
    "PXD028735, B against A",
)


class SpikeIn(NamedTuple):
    study: str
    contrast: str
    table: Path
    samples: tuple[list[str], list[str]]
    spiked: str  # a pattern for the names of the proteins that change


def against_limma(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Proteins at q <= 0.05: in the listed contrasts, and summed over all of each study."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    rows = pd.DataFrame([row for spike_in in spike_ins(data) for row in _calls(spike_in)])
    rows["name"] = rows["study"] + ", " + rows["contrast"]
    figures = ["spiked", "true", "false", "spiked among as many best"]
    listed = rows.set_index(["name", "test"]).loc[list(LISTED), figures]
    summed = rows.groupby(["study", "test"], sort=False)[figures].sum()
    return _with_fdr(listed), _with_fdr(summed)


def spike_ins(data: Path) -> Iterator[SpikeIn]:
    for levels in combinations(UPS_AMOL, 2):
        low, high = ([f"{level}amol_R{n}" for n in (1, 2, 3)] for level in levels)
        table = data / "pxd001819.proteinGroups.txt.gz"
        yield SpikeIn("PXD001819", "{} against {} amol".format(*levels), table, (low, high), "ups")

    peptides = pd.read_csv(data / "ups1_chlamydomonas.peptides.tsv.gz", sep="\t")
    peptides[["protein", "peptide"]] = peptides.pop("identifier").str.split("--", n=1, expand=True)
    peptides.to_csv(table := FOLDER / "chlamydomonas.tsv", sep="\t", index=False)
    for levels in combinations(UPS_FMOL, 2):
        low, high = ([f"fmol{level}_{n}" for n in (1, 2, 3, 4)] for level in levels)
        contrast = "{} against {} fmol".format(*levels)
        yield SpikeIn("Chlamydomonas", contrast, table, (low, high), "ups")

    ions = pd.read_csv(data / "pxd028735.ions.tsv.gz", sep="\t")
    ions = ions.rename(columns={"Proteins": "protein", "Modified sequence": "peptide"})
    is_of_one_species = ions["protein"].str.findall("_HUMAN|_YEAST|_ECOLI").map(set).map(len) == 1
    ions[is_of_one_species].to_csv(table := FOLDER / "pxd028735.tsv", sep="\t", index=False)
    low, high = (list(ions.filter(like=f"Condition_{name}")) for name in "BA")
    yield SpikeIn("PXD028735", "B against A", table, (low, high), "_YEAST|_ECOLI")


def _calls(spike_in: SpikeIn) -> Iterator[dict[str, object]]:
    sheet, folder = FOLDER / "samples.csv", FOLDER / "compared"
    rows = [(name, f"c{n}") for n, names in enumerate(spike_in.samples) for name in names]
    pd.DataFrame(rows, columns=["sample", "condition"]).to_csv(sheet, index=False)
    isoflow = Path(sys.executable).with_name("isoflow")
    _run(isoflow, "compare", spike_in.table, "--samples", sheet, "-o", folder)
    ours = pd.read_csv(folder / "proteins.tsv", sep="\t").query("reason != 'contaminant'")
    abundances = pd.read_csv(folder / "protein_abundances.tsv", sep="\t", index_col="protein")
    abundances.loc[ours["protein"]].to_csv(FOLDER / "for_limma.tsv", sep="\t")
    _run("Rscript", HERE / "limma.R", FOLDER / "for_limma.tsv", FOLDER / "limma.tsv")
    tests = pd.concat([ours.assign(test="isoflow"), pd.read_csv(FOLDER / "limma.tsv", sep="\t")])
    tests["is_spiked"] = tests["protein"].str.contains(spike_in.spiked, case=False)
    spiked = int(tests.query("test == 'isoflow'")["is_spiked"].sum())
    for test, results in tests.groupby("test", sort=False):
        called = results["is_spiked"][results["q"] <= MAX_Q]
        yield {
            "study": spike_in.study,
            "contrast": spike_in.contrast,
            "test": test,
            "spiked": spiked,
            "true": called.sum(),
            "false": (~called).sum(),
            "spiked among as many best": results.nsmallest(spiked, "p")["is_spiked"].sum(),
        }


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True, capture_output=True)


def _with_fdr(table: pd.DataFrame) -> pd.DataFrame:
    fdr = 100 * table["false"] / (table["true"] + table["false"])
    return table.assign(**{"FDR, %": fdr.round(1)})
