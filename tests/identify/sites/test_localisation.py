"""Placing modifications, and the probabilities of their sites."""

import re

import numpy as np
import pandas as pd
import pytest
from known_truth.features import match_table
from known_truth.phosphopeptides import Phosphopeptides

from isoflow.identify.psms.metadata import PsmMetadata, ResultsFile, Search
from isoflow.identify.sites.localisation import localise
from isoflow.identify.sites.wording import site_probabilities
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.activation import Activation
from isoflow.peptides.fragment_ions import Bonds, IonType, y_and_b
from isoflow.peptides.notation import neutral_mass
from isoflow.peptides.residues import Residues
from isoflow.spectra.msms import build_msms
from isoflow.spectra.spectrum import Spectrum

SHORT = {"p": "[+79.9663]", "o": "[+15.9949]", "a": "[+42.0106]", "t": "[+229.1629]"}


def spelt(text):
    return text.translate(str.maketrans(SHORT))


def localised(reported, *true, ions=None, lost=(), others=(), metadata=None, **scan):
    """The first PSM's peptide and sites. Its spectrum has the `true` peptides' ions, if any."""
    ladders = [Bonds.of(Residues.of([spelt(text)])).mz(ions or y_and_b()) for text in true]
    mz = np.unique(np.concatenate([[], *(np.delete(mz, lost, axis=0).ravel() for mz in ladders)]))
    mz = mz[~np.isnan(mz)]
    spectra = [Spectrum("0", 0, 2, 1.0, mz, np.full(len(mz), 100.0), True, **scan)] * bool(true)
    psms = pd.DataFrame({"peptide": list(map(spelt, (reported, *others))), "rt": 1.0, "charge": 2})
    psms["native_id"], psms["mz"] = psms.index.astype(str), psms.peptide.map(neutral_mass) / 2 + 1
    found = localise(match_table(psms, metadata), [build_msms(spectra)])
    return found["peptide"][0].as_py(), site_probabilities(found)[0]


@pytest.mark.parametrize(
    ("reported", "true", "sites"),
    [
        ("LSpEGTEYLK", "LSEGTpEYLK", "Phospho T5 (1.00)"),
        ("LSpEGTEYLK", "LSEGTEYpLK", "Phospho Y7 (1.00)"),
        ("LSpEGTpEYLK", "LSpEGTEYpLK", "Phospho S2 (1.00), Y7 (1.00)"),
        ("LMoESpGMETLK", "LMESGMoETpLK", "Oxidation M6 (1.00); Phospho T8 (1.00)"),
        ("p?LSEGTEYLK", "LSEGTpEYLK", "Phospho T5 (1.00)"),
        ("LMoEGMELK", "LMoEGMELK", "Oxidation M2 (1.00)"),
    ],
)
def test_a_modification_moves_to_where_the_ions_put_it(reported, true, sites):
    assert localised(reported, true) == (spelt(true), sites)


def test_without_site_determining_ions_the_reported_site_stays_and_is_a_toss_up():
    found = localised("LEGSTpEVLYK", "LEGSpTEVLYK", lost=[3])
    assert found[0] == spelt("LEGSTpEVLYK")
    assert re.fullmatch(r"Phospho S4 \(0.[45]\d\), T5 \(0.[45]\d\)", found[1])


def test_a_psm_without_a_spectrum_establishes_only_what_has_no_alternative():
    found = localised("LSpEGTMoEYLK")
    assert found[1] == "Phospho S2 (0.33), T5 (0.33), Y8 (0.33); Oxidation M6 (1.00)"
    assert localised("p?LSEGTK")[0] == spelt("p?LSEGTK")


@pytest.mark.parametrize("label", ["", "t-"])
def test_ions_that_lost_phosphoric_acid_localise_too(label):
    true = f"{label}SpLEGVEVTLK"

    found = localised(f"{label}SLEGVEVTpLK", true, ions=[IonType("b", loss="P")])
    assert found == (spelt(true), "Phospho S1 (0.99), T8 (0.01)")


def test_an_etd_spectrum_is_read_by_its_own_ions():
    ions, true = (IonType("c"), IonType("z")), "LSEGVETpLK"
    found = localised("LSpEGVETLK", true, ions=ions, activation=Activation.ETD, precursor_charge=2)
    assert found == (spelt(true), "Phospho T7 (1.00)")


def test_a_fixed_modification_is_no_site_and_fills_the_place_that_a_variable_one_leaves():
    others = [f"t-{'G' * n}LEKt" for n in range(1, 25)]
    found = localised("t-LKaEGVKtELR", "t-LKtEGVKaELR", others=others)
    assert found == (spelt("t-LKtEGVKaELR"), "Acetyl K6 (1.00)")


def test_what_belongs_to_the_terminus_stays_there():
    assert localised("Q[-17.0265]LEQGQK", others=["QLEQK"])[1] == "Gln->pyro-Glu Q1 (1.00)"
    assert localised("a-SLESGK", others=["SLEK"])[1] == "Acetyl N-term (1.00)"


def test_the_search_says_which_residues_can_carry_a_modification():
    within = Tolerance(20, "ppm")
    search = Search("Sage", 1, 1, within, within, variable_mods="Phospho (ST), Methyl (DE)")
    found = localised("LSpEYTD[+14.0157]K", metadata=PsmMetadata(search=search))
    assert found[1] == "Phospho S2 (0.50), T5 (0.50); Methyl E3 (0.50), D6 (0.50)"


def test_what_the_search_did_not_vary_is_fixed_however_rare():
    within = Tolerance(20, "ppm")
    search = Search("Sage", 1, 1, within, within, variable_mods="Acetyl (K)")
    found = localised("t-LKaEGVKtELR", "t-LKtEGVKaELR", metadata=PsmMetadata(search=search))
    assert found == (spelt("t-LKtEGVKaELR"), "Acetyl K6 (1.00)")


def test_the_mass_difference_of_an_open_search_is_not_placed():
    metadata = PsmMetadata(file=ResultsFile("", "", is_open_search=True))
    assert localised("p?LSEGTK", "LSpEGTK", metadata=metadata) == (spelt("p?LSEGTK"), "")


def test_two_modifications_never_share_a_residue():
    found = localised("LKaEK[+114.0429]R", "LK[+114.0429]EKaR", others=["LK"])
    assert found == (spelt("LK[+114.0429]EKaR"), "GG K2 (1.00); Acetyl K4 (1.00)")


@pytest.fixture(scope="module", params=[False, True], ids=["Orbitrap", "ion trap"])
def drawn(request):
    known = Phosphopeptides.draw(1200, seed=7, is_ion_trap=request.param)
    return known, localise(known.matches, [known.msms])


def test_probabilities_are_calibrated(drawn):
    sites = drawn[0].judged(drawn[1])
    for _, band in sites.groupby(
        pd.cut(sites.probability, [0.1, 0.4, 0.75, 0.95, 1]), observed=True
    ):
        # Three standard errors of a count of independent sites.
        sigma = np.sqrt((band.probability * (1 - band.probability)).sum())
        assert abs(band.is_right.sum() - band.probability.sum()) <= 3 * sigma + 1


@pytest.mark.parametrize("flr", [0.01, 0.05, 0.1])
def test_the_false_localisation_rate_holds(drawn, flr):
    known, matches = drawn
    passing, share = known.false_share(matches, flr)
    assert share <= flr + 2 * np.sqrt(flr / passing)  # a rate is a mean, and the count is Poisson's
    assert passing > 0.5 * sum(map(len, known.sites))
