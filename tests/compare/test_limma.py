"""With the adjustments off, the command gives limma's results for complete data."""

import numpy as np
import pandas as pd
import pytest
from drawn_tables import compared, sheet_of
from support import PROJECT

LIMMA = PROJECT / "tests" / "data" / "limma"  # from limma 3.54, by make.R
CASES = pd.read_csv(LIMMA / "factorial.csv", keep_default_na=False).groupby(
    ["covariates", "contrast", "fold"]
)
CONTRASTS = {
    "simple": "ko_drug vs wt_drug",
    "interaction": "(ko_drug - ko_dmso) vs (wt_drug - wt_dmso)",
    "main": "(ko_drug + ko_dmso) vs (wt_drug + wt_dmso)",
}
SHEET = sheet_of(
    ["wt_dmso", "wt_drug", "ko_dmso", "ko_drug"] * 3,
    age=[61, 35, 47, 52, 70, 29, 44, 58, 66, 39, 50, 73],
    sex=list("fmmfffmmmffm"),
)


@pytest.mark.parametrize(("covariates", "contrast", "fold"), list(CASES.groups))
def test_covariates_interactions_and_treat(tmp_path, covariates, contrast, fold):
    table = pd.DataFrame(2 ** np.loadtxt(LIMMA / "log2_values.csv", delimiter=",")).add_prefix("s")
    table.insert(0, "protein", names := [f"P{n}" for n in range(len(table))])
    flags = ["--no-normalise", "--no-drift-correction", "--min_fold_change", fold]
    flags += ["--contrasts", CONTRASTS[contrast], "--covariates", covariates.replace(" ", ",")]
    tests = compared(tmp_path, table, SHEET, *flags).loc[names]
    expected = CASES.get_group((covariates, contrast, fold))
    np.testing.assert_allclose(tests["log2_fold_change"], expected["logFC"], atol=1e-5)
    np.testing.assert_allclose(tests["p"], expected["P.Value"], rtol=5e-5)
