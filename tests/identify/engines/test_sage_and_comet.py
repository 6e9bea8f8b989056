"""The two engines that really run."""

import numpy as np
import pandas as pd
import pytest
from searches import engine, made_up_msms, msms_of, needs_comet, real_fasta, real_msms
from support import install_stand_in, needs_real_data

from isoflow.core.columns import with_columns
from isoflow.core.errors import IsoflowError
from isoflow.identify.engines import Resources
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import Skipped
from isoflow.identify.psms.tables import PSMS, confident_targets
from isoflow.identify.psms.wording import describe_search, psm_warnings
from isoflow.identify.search.run import search_run
from isoflow.peptides.notation import neutral_mass
from isoflow.spectra.msms import build_msms

both = pytest.mark.parametrize("name", ["sage", pytest.param("comet", marks=needs_comet)])
PROTEIN = "MSDFGHLNEAKQLVTDEYFAGRACLMDEFSTVKPGHEWDNLYRTTGNEFDAVLH"
PLAIN = ("QLVTDEYFAGR", {})
HEAVY = ("W" * 15, {})  # Comet passes over peptides heavier than every precursor
TMT = 229.162932


@pytest.fixture
def search(tmp_path):
    (tmp_path / "db.fasta").write_text(f">P1\n{PROTEIN}\n")

    def run(name, msms, resources=None, **parameters):
        chosen = engine(name, resources or Resources(tmp_path / "db.fasta"), **parameters)
        return confident_targets(search_run(chosen, msms, Confidence(), tmp_path / "run"))

    return run


@both
def test_the_simulated_peptides_are_found(search, name, small_series, small_run):
    msms = msms_of(small_run)
    psms = search(name, msms, Resources(small_series / "proteins.fasta")).to_pandas()
    truth = pd.read_csv(small_series / "truth.csv", index_col="peptide")
    assert len(psms) >= 0.95 * len(msms)
    assert psms.proteins.tolist() == truth.protein[psms.peptide].tolist()
    masses = (psms.mz - 1.007276) * psms.charge
    np.testing.assert_allclose(masses, psms.peptide.map(neutral_mass), rtol=5e-6)


@both
@pytest.mark.parametrize(
    ("parameters", "peptide", "expected"),
    [
        ({"enzyme": "Trypsin/P"}, ("ACLMDEFSTVK", {1: 57.02146}), "AC[+57.0215]LMDEFSTVK"),
        ({"enzyme": "Trypsin"}, ("ACLMDEFSTVK", {1: 57.02146}), None),
        ({"enzyme": "Lys-N"}, ("KPGHEWDNLYRTTGNEFDAVLH", {}), "KPGHEWDNLYRTTGNEFDAVLH"),
        ({"missed_cleavages": "1"}, ("MSDFGHLNEAKQLVTDEYFAGR", {}), "MSDFGHLNEAKQLVTDEYFAGR"),
        ({"missed_cleavages": "0"}, ("MSDFGHLNEAKQLVTDEYFAGR", {}), None),
        ({}, ("VTDEYFAGR", {}), None),
        ({"digest": "semi-specific"}, ("VTDEYFAGR", {}), "VTDEYFAGR"),
        ({"digest": "semi-specific"}, ("QLVTDEYFA", {}), "QLVTDEYFA"),
        ({"digest": "semi-specific"}, ("VTDEYFAGRA", {}), None),
        ({"digest": "non-specific"}, ("VTDEYFAGRA", {}), "VTDEYFAGRA"),
        (
            {"digest": "non-specific", "missed_cleavages": "0"},
            ("EAKQLVTDEYFAGRA", {}),
            "EAKQLVTDEYFAGRA",
        ),
        ({"min_peptide_length": "12"}, ("QLVTDEYFAGR", {}), None),
        ({"max_peptide_length": "10"}, ("QLVTDEYFAGR", {}), None),
        ({"min_peptide_length": "11", "max_peptide_length": "11"}, PLAIN, "QLVTDEYFAGR"),
        ({}, ("QLVTDEYFAGR", {10: 0.2}), None),
        ({"precursor_tolerance": "0.3 Da"}, ("QLVTDEYFAGR", {10: 0.2}), "QLVTDEYFAGR"),
        (
            {"fixed_mods": "TMT6plex (K), TMT6plex (N-term)"},
            ("MSDFGHLNEAK", {0: TMT, 10: TMT}),
            "[+229.1629]-MSDFGHLNEAK[+229.1629]",
        ),
        (
            {"fixed_mods": "TMT6plex (N-term)", "variable_mods": "Acetyl (Protein N-term)"},
            ("SDFGHLNEAK", {0: 42.010565}),
            "[+42.0106]-SDFGHLNEAK",
        ),
        ({"variable_mods": "-9 (N-term)"}, ("QLVTDEYFAGR", {0: -9}), "[-9.0000]-QLVTDEYFAGR"),
        ({"variable_mods": "Acetyl (Protein N-term)"}, ("QLVTDEYFAGR", {0: 42.010565}), None),
        (
            {"variable_mods": "Gln->pyro-Glu (N-term Q), Phospho (STY), Formyl (N-term)"},
            ("QLVTDEYFAGR", {0: -17.026549, 6: 79.966331}),
            "Q[-17.0265]LVTDEY[+79.9663]FAGR",
        ),
        (
            {"variable_mods": "+33.3333 (Protein C-term)"},
            ("TTGNEFDAVLH", {10: 33.3333}),
            "TTGNEFDAVLH-[+33.3333]",
        ),
        (
            {"enzyme": "Trypsin/P", "variable_mods": "Propionamide (C)"},
            ("ACLMDEFSTVK", {1: 71.037114}),
            "AC[+71.0371]LMDEFSTVK",
        ),
    ],
)
def test_a_setting_means_the_same_to_each_engine(search, name, parameters, peptide, expected):
    psms = search(name, made_up_msms(peptide, HEAVY), **parameters).to_pydict()
    found = list(zip(psms["native_id"], psms["peptide"], strict=True))
    assert found == ([("cycle=0 <&>", expected)] if expected else [])


@both
def test_a_run_with_nothing_to_search_has_no_psms(search, name):
    assert PSMS.metadata(search(name, build_msms([]))).skipped == Skipped.NO_SPECTRA
    assert len(search(name, made_up_msms(("GGG", {})))) == 0


def test_low_resolution_widens_the_tolerance_or_gives_a_warning(search):
    msms = made_up_msms(*[PLAIN] * 40, error=0.12)
    psms = search("sage", msms)
    assert len(psms) == 40
    assert "fragments within 0.5 Da, since the MS/MS peaks" in describe_search(
        PSMS.metadata(psms).search
    )
    (warning,) = psm_warnings(PSMS.metadata(search("sage", msms, fragment_tolerance="10 ppm")))
    assert "10 ppm is too narrow" in warning


@pytest.mark.parametrize(
    ("script", "words"),
    [("echo 'no room'; exit 3", "status 3.*\nno room"), ("exit 0", "did not search")],
)
def test_comets_failures_are_noticed(search, tmp_path, monkeypatch, script, words):
    version = """(($#)) || exec echo 'Comet version "2019.01 rev. 5"'"""
    install_stand_in(tmp_path / "bin", "comet-ms", f"{version}\n{script}", monkeypatch)
    with pytest.raises(IsoflowError, match=words):
        search("comet", made_up_msms(PLAIN))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bin", "db.fasta"]


def test_a_missing_comet_is_named(small_series, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(IsoflowError, match="Comet is not on the PATH"):
        engine("comet", Resources(small_series / "proteins.fasta")).check()


@pytest.mark.slow
@needs_real_data
@both
def test_real_ion_trap_runs(search, name):
    runs = map(real_msms, ("bsa1", "bsa2", "bsa3"))
    assert sum(len(search(name, msms, real_fasta("bsa"))) for msms in runs) >= 170


def test_the_comet_that_comes_first_on_the_path_is_taken(tmp_path, monkeypatch):
    for name, year in (("comet-ms", 2019), ("comet", 2025)):
        script = f"echo 'Comet version \"{year}.01 rev. 0\"'"
        install_stand_in(tmp_path / str(year), name, script, monkeypatch)
    (tmp_path / "db.fasta").write_text(">P1\nSDFGHLNEAK\n")
    assert engine("comet", Resources(tmp_path / "db.fasta")).check() == "2025.01 rev. 0"


@both
def test_a_precursor_that_was_picked_on_a_later_isotope_is_moved(search, name):
    msms = made_up_msms(PLAIN, HEAVY)
    true_mz = msms["precursor_mz"].to_numpy()
    (psm,) = search(name, with_columns(msms, precursor_mz=true_mz + 1.00335)).to_pylist()
    assert (psm["peptide"], psm["mz"]) == (PLAIN[0], pytest.approx(true_mz[0], abs=1e-4))


@both
def test_the_engine_chooses_a_charge_that_the_scan_does_not_state(search, name):
    psms = search(name, with_columns(made_up_msms(PLAIN, HEAVY), precursor_charge=[0, 0]))
    assert psms.select(["peptide", "charge"]).to_pylist() == [{"peptide": PLAIN[0], "charge": 2}]
