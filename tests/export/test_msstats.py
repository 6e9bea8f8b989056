"""The traits of a table on which MSstats stops, as R and pandas read it."""

import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from studies import study_of, with_columns

from isoflow.export.msstats import write_msstats
from isoflow.export.precursors import Precursors

NAN = np.nan
THROUGH_R = """
table <- read.csv(commandArgs(TRUE)[1])
stopifnot(is.numeric(table$Intensity), is.integer(table$Fraction))
write.csv(table, stdout(), row.names = FALSE)
"""


def read_with_r(path):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    command = ["Rscript", "--vanilla", "-e", THROUGH_R.strip().replace("\n", ";"), str(path)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return pd.read_csv(io.StringIO(done.stdout))


@pytest.fixture(params=[pd.read_csv, read_with_r])
def exported(request, tmp_path):
    def export(study, abundance):
        peptides = ["AAK", "CCK"]
        features = pd.DataFrame({"peptide": peptides, "charge": 2})
        groups = pd.DataFrame([{"protein": "P,1", "is_contaminant": False}])
        groups["unique_peptides"] = [peptides]
        values = np.array(abundance)
        precursors = Precursors(features, values, np.zeros(values.shape, int), groups)
        write_msstats(study, precursors, tmp_path / "msstats.csv")
        return request.param(tmp_path / "msstats.csv")

    return export


def test_each_technical_replicate_is_one_run_with_its_fractions_summed(exported):
    study = study_of(*[("a", None, "x")] * 4, *[("b", None, "y")] * 2, ("wash", None))
    study = with_columns(
        study,
        replicate=[*"1212111"],
        fraction=[*"AABBAB", ""],
        role=["sample"] * 6 + ["blank"],
    )
    table = exported(study, [[1, 2, 4, 8, 16, 32, 64], [1, NAN, NAN, NAN, NAN, 3, 5]])
    design = table[["Run", "Condition", "BioReplicate", "Fraction"]].drop_duplicates()
    assert design.to_numpy().tolist() == [
        ["r0", "x", "a", 1],
        ["r1", "x", "a", 1],
        ["r4", "y", "b", 1],
    ]
    np.testing.assert_array_equal(table.Intensity, [5, 10, 48, 1, NAN, 3])
    assert set(table.ProteinName) == {"P,1"}


def test_replicates_that_share_nothing_are_declared_one_fraction(exported):
    table = exported(study_of(("a", None, "x"), ("a", None, "x")), [[7, NAN], [NAN, 9]])
    assert table[["Run", "Fraction"]].to_numpy().tolist() == [["r0", 1], ["r1", 1]] * 2
    np.testing.assert_array_equal(table.Intensity, [7, NAN, NAN, 9])
