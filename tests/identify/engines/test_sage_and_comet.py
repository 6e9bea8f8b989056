"""The two engines that really run."""

import numpy as np
import pandas as pd
import pytest
from known_truth.chimeras import Chimeras
from searches import engine, made_up_msms, msms_of, needs_comet, real_fasta, real_msms
from support import install_stand_in, needs_real_data

from isoflow.core.errors import IsoflowError
from isoflow.core.tables import notes_of
from isoflow.identify.engines import Resources
from isoflow.identify.engines.sage import FRAGMENT_BYTES, PEPTIDE_BYTES
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.hits import confident_targets
from isoflow.peptides.proforma import neutral_mass
from isoflow.spectra.reader import build_msms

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
        return confident_targets(chosen.search(msms, Confidence(), tmp_path / "run"))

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
    assert "no MS/MS" in notes_of(search(name, build_msms([])))["rule"]
    assert len(search(name, made_up_msms(("GGG", {})))) == 0


def test_low_resolution_widens_the_tolerance_or_gives_a_warning(search):
    msms = made_up_msms(*[PLAIN] * 40, error=0.12)
    psms = search("sage", msms)
    assert len(psms) == 40
    assert "fragments within 0.5 Da, since the MS/MS peaks" in notes_of(psms)["search"]
    assert "--search_engine comet" in notes_of(psms)["warnings"][0]
    (warning,) = notes_of(search("sage", msms, fragment_tolerance="10 ppm"))["warnings"]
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


@needs_real_data
@both
def test_real_ion_trap_runs(search, name):
    runs = map(real_msms, ("bsa1", "bsa2", "bsa3"))
    assert sum(len(search(name, msms, real_fasta("bsa"))) for msms in runs) >= 170


def test_the_size_of_the_index_is_known_before_it_is_built(tmp_path):
    (tmp_path / "db.fasta").write_text(Chimeras.draw(200, 1).fasta)
    for digest in ("specific", "semi-specific"):
        sage = engine("sage", Resources(tmp_path / "db.fasta"), digest=digest)
        size = sage._index.num_peptides * PEPTIDE_BYTES + sage._index.num_fragments * FRAGMENT_BYTES
        assert 0.8 < sage.index_bytes() / size < 1.6


def test_the_comet_that_comes_first_on_the_path_is_taken(tmp_path, monkeypatch):
    for name, year in (("comet-ms", 2019), ("comet", 2025)):
        script = f"echo 'Comet version \"{year}.01 rev. 0\"'"
        install_stand_in(tmp_path / str(year), name, script, monkeypatch)
    (tmp_path / "db.fasta").write_text(">P1\nSDFGHLNEAK\n")
    assert engine("comet", Resources(tmp_path / "db.fasta")).check() == "2025.01 rev. 0"
