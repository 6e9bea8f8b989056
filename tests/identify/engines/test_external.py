"""What Comet, MSFragger and Mascot search for: each activation's ions, and clipped proteins."""

import re
from shlex import quote

import numpy as np
import pytest
from pyteomics.mass import fast_mass
from searches import engine, features_of, needs_comet
from stand_ins import explained, made_up_dat, made_up_fragger_tsv, mascot_server
from support import install_stand_in

from isoflow.identify.engines import Resources
from isoflow.identify.precursors.queries import query_spectra, stated_queries
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import Score
from isoflow.identify.search.peak_list import feature_spectra
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.activation import Activation
from isoflow.spectra.formats.mgf import read_mgf, write_mgf
from isoflow.spectra.msms import MsmsMetadata, build_msms
from isoflow.spectra.spectrum import Spectrum

COLLISION, ETD, ETHCD = Activation
TOLERANCES = Tolerances(Tolerance(10, "ppm"), Tolerance(20, "ppm"))
PEPTIDES = ["QLVTDEYFAGR", "SDFGHLNEAK", "TTGNEFDAVLHWK", "GHEWDNLYR"]
PYTEOMICS_SERIES = {"b": "b", "c": "c", "y": "y", "z": "z-dot"}


def fragmented(*scans):
    """A table with a spectrum for each peptide, stated activation and series of ions."""
    spectra = []
    for n, (peptide, activation, letters) in enumerate(scans):
        mz = [
            fast_mass(peptide[:cut] if s in "bc" else peptide[cut:], PYTEOMICS_SERIES[s], 1)
            for s in letters
            for cut in range(1, len(peptide))
        ]
        peaks = np.sort(mz), np.full(len(mz), 100, np.float32)
        precursor = fast_mass(peptide, charge=3), 3
        name = f"scan={n + 1}"
        spectra.append(Spectrum(name, n, 2, n, *peaks, True, *precursor, activation=activation))
    return build_msms(spectra, MsmsMetadata("run", (0, len(scans))))


MIXED = fragmented(
    (PEPTIDES[0], ETD, "cz"),
    (PEPTIDES[1], COLLISION, "by"),
    (PEPTIDES[2], ETHCD, "bcyz"),
    (PEPTIDES[3], ETD, "cz"),
)
PARTS = {"CID": MIXED.take([1]), "ETD": MIXED.take([0, 3]), "EThcD": MIXED.take([2])}


@pytest.fixture
def kept(tmp_path):
    """The folder of the result files."""
    (tmp_path / "kept").mkdir()
    return tmp_path / "kept"


@pytest.fixture
def propose(tmp_path, kept):
    def run(name, msms, proteins=PEPTIDES, **parameters):
        fasta = tmp_path / "db.fasta"
        fasta.write_text("".join(f">P{n}\n{protein}\n" for n, protein in enumerate(proteins)))
        chosen = engine(name, Resources(fasta, tmp_path / "MSFragger.jar"), **parameters)
        spectra = query_spectra(msms, stated_queries(msms))
        return chosen.propose(spectra, TOLERANCES, Confidence(), kept / "run")

    return run


def peptides_of(proposal):
    """In the order of the spectra."""
    return proposal.rows.sort_values("query")["peptide"].tolist()


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@needs_comet
def test_comet_searches_each_activation_with_its_own_ions(propose, kept):
    proposal = propose("comet", MIXED)
    assert peptides_of(proposal) == PEPTIDES
    assert sorted(proposal.rows["query"]) == [0, 1, 2, 3]
    assert names_in(kept) == [f"run.{label}.pep.xml" for label in PARTS]
    for label, part in PARTS.items():
        text = (kept / f"run.{label}.pep.xml").read_text()
        matched = list(map(int, re.findall(r'num_matched_ions="(\d+)"', text)))
        n_peaks = sum(map(len, part["mz"].to_pylist()))
        # Comet bins the peaks, and clears those around the precursor.
        assert sum(matched) >= 0.8 * n_peaks


@needs_comet
def test_a_run_of_one_activation_keeps_the_plain_name(propose, kept):
    assert peptides_of(propose("comet", PARTS["ETD"])) == [PEPTIDES[0], PEPTIDES[3]]
    assert names_in(kept) == ["run.pep.xml"]
    propose("comet", MIXED)  # as after a first pass that met only ETD
    assert "run.pep.xml" not in names_in(kept)


@needs_comet
def test_an_activation_without_a_usable_spectrum_is_named_and_spoils_no_other(propose):
    msms = fragmented(("GGG", COLLISION, "by"), (PEPTIDES[0], ETD, "cz"))
    rows, metadata = propose("comet", msms)
    assert rows[["query", "peptide"]].to_numpy().tolist() == [[1, PEPTIDES[0]]]
    assert metadata.score == Score.EXPECTATION
    assert metadata.warnings[0].startswith("Comet found no CID/HCD spectrum")


@needs_comet
@pytest.mark.parametrize("missed_cleavages", ["0", "2"])
def test_comet_finds_the_peptide_after_a_first_methionine(propose, missed_cleavages):
    msms = fragmented(*((p, COLLISION, "by") for p in ["MSDFGHLNEAK", "SDFGHLNEAK", "GHEWDNLYR"]))
    proteins = ["MSDFGHLNEAKQLVTDEYFAGR", "AKMGHEWDNLYRAK"]
    rows, _ = propose("comet", msms, proteins, missed_cleavages=missed_cleavages)
    assert rows.query("not is_decoy").sort_values("query")["peptide"].tolist() == [
        "MSDFGHLNEAK",
        "SDFGHLNEAK",
    ]


def test_msfragger_searches_each_activation_with_its_own_ions(propose, kept, tmp_path, monkeypatch):
    (seen := tmp_path / "seen").mkdir()
    for label, part in PARTS.items():
        (seen / f"run.{label}.tsv").write_bytes(made_up_fragger_tsv(explained(part, PEPTIDES)))
    script = f"""
        stem=$(basename "${{@: -1}}" .mgf) seen={quote(str(seen))}
        cp fragger.params "$seen/$stem.params" && cp "$seen/$stem.tsv" .
    """
    install_stand_in(tmp_path / "bin", "java", script, monkeypatch)
    assert peptides_of(propose("msfragger", MIXED)) == PEPTIDES
    assert names_in(kept) == [f"run.{label}.tsv" for label in PARTS]
    for label, series in {"CID": "b,y", "ETD": "c,z", "EThcD": "b,c,y,z"}.items():
        lines = (seen / f"run.{label}.params").read_text().splitlines()
        assert {f"fragment_ion_series = {series}", "clip_nTerm_M = 1"} <= set(lines)
        assert ("remove_precursor_peak = 2" in lines) == (label != "CID")


def test_mascot_searches_each_activation_as_its_own_instrument(propose, kept, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    dats = [made_up_dat(explained(part, PEPTIDES)) for part in PARTS.values()]
    with mascot_server(b"", is_secure=False) as server:
        server.mishaps["export_dat_2.pl"] = [lambda handler: handler.answer(dats.pop(0))] * 3
        proposal = propose("mascot", MIXED, mascot_url=server.url, mascot_database="SwissProt")
    assert peptides_of(proposal) == PEPTIDES
    assert names_in(kept) == [f"run.{label}.dat" for label in PARTS]
    forms = map(dict, server.searches)
    sent = [(form["INSTRUMENT"], re.findall(r"TITLE=scan=(\d)", form["FILE"])) for form in forms]
    assert sent == [("ESI-FTICR", ["2"]), ("ETD-TRAP", ["1", "4"]), ("CID+ETD", ["3"])]


def test_the_peak_list_for_other_engines_states_the_activations(tmp_path):
    write_mgf(feature_spectra(MIXED, features_of(MIXED), None), tmp_path / "run.mgf")
    read = [entry.spectrum.activation for entry in read_mgf(tmp_path / "run.mgf")]
    assert read == MIXED["activation"].to_pylist()
