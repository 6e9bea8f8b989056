import gzip

import numpy as np
import pandas as pd
import pytest

from isoflow.errors import FileError
from isoflow.identify.fasta import read_targets
from isoflow.identify.fdr import q_values
from isoflow.identify.proforma import neutral_mass
from isoflow.identify.sage import SageSearch
from isoflow.spectra.reader import build_msms, read_spectra


@pytest.fixture(scope="module")
def engine(small_series):
    return SageSearch(read_targets(small_series / "proteins.fasta"))


def test_sage_finds_the_simulated_peptides(engine, small_series, small_run):
    msms = build_msms(list(read_spectra(small_run, {2})))
    psms = engine.search(msms, 0.01, threads=1).to_pandas()
    truth = pd.read_csv(small_series / "truth.csv", index_col="peptide")
    assert len(psms) >= 0.95 * len(msms)
    assert psms.proteins.tolist() == truth.protein[psms.peptide].tolist()
    masses = (psms.mz - 1.007276) * psms.charge
    np.testing.assert_allclose(masses, psms.peptide.map(neutral_mass), rtol=5e-6)


def test_a_run_without_msms_has_no_psms(engine):
    assert len(engine.search(build_msms([]), 0.01, threads=1)) == 0


def test_q_values_are_monotonic_and_take_ties_together():
    score = np.array([9.0, 8, 7, 7, 6, 5, 4])
    is_decoy = np.array([0, 0, 0, 1, 0, 0, 1], bool)
    assert q_values(score, is_decoy) == pytest.approx([0, 0, 0.2, 0.2, 0.2, 0.2, 0.4])


def test_a_fasta_as_people_have_it(tmp_path):
    text = "\ufeff>sp|P1|A first\r\npept\r\nIDEK*\r\n\r\n>rev_sp|P1|A\r\nKEDITPEP\r\n>P2\r\nMK"
    (tmp_path / "db.fasta.gz").write_bytes(gzip.compress(text.encode()))
    assert read_targets(tmp_path / "db.fasta.gz") == {"sp|P1|A": "PEPTIDEK", "P2": "MK"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no target proteins"),
        ("sample,spectra\n", "line 1 is neither"),
        (">a\nMK\n>a\nMR\n", "two different proteins"),
        (">gene\n" + "ACGT" * 20, "nucleotide"),
    ],
)
def test_an_unusable_fasta_is_refused(tmp_path, text, cause):
    (tmp_path / "db.fasta").write_text(text)
    with pytest.raises(FileError, match=cause):
        read_targets(tmp_path / "db.fasta")
