import numpy as np
import pytest
from peak_lists import PLAIN

from isoflow.cli.sequencing import vocabulary_of
from isoflow.denovo.masking import are_kept, mask, threshold_for
from isoflow.denovo.search import ProteinIndex
from isoflow.denovo.sequencer.rescorer import matching_residues

PROTEINS = {
    "first": "LVNEITEFAKGGGSAMPHEWKCCR",
    "second": "MKNVLEITEFAKYYDAMPHEWK",
    "twin": "PPLVNEITEFAK",
    "odd": "HHWXDDSTTQ",
}
INDEX = ProteinIndex(PROTEINS)


def masked(peptide, pattern, vocabulary=PLAIN):
    tokens = vocabulary.tokens_of(vocabulary.residue_masses(peptide))
    return mask(tokens, np.array([mark == "+" for mark in pattern]), vocabulary)


def test_uncertain_segments_become_their_mass():
    found = masked("AGM[+15.9949]TEFC[+57.0215]K", "..+++.++")
    assert found.to_proforma(PLAIN) == "X[+128.0586]M[+15.9949]TEX[+147.0684]C[+57.0215]K"


def test_a_label_stays_outside_the_tag():
    labelled = vocabulary_of("TMT6plex (N-term)", "none")
    found = masked("[+229.1629]-AGTEFR", "..++++", labelled)
    assert found.to_proforma(labelled) == "[+229.1629]-X[+128.0586]TEFR"


def test_under_four_confident_residues_are_masked_too():
    confidence = np.array([0.9, 0.9, 0.9, 0.6, 0.1])
    assert are_kept(confidence, 0.5).tolist() == [True] * 4 + [False]
    assert not are_kept(confidence, 0.8).any()


def test_the_threshold_is_the_lowest_that_gives_95_percent():
    confidence = np.linspace(1, 0, 101)
    assert threshold_for(confidence, np.arange(101) < 38) == confidence[39]
    assert threshold_for(confidence[:50] - 1e-9, confidence[:50] + 1e-9) == pytest.approx(0.9)
    assert threshold_for(confidence / 2, np.zeros(101)) == 1


def test_a_residue_is_correct_only_at_its_prefix_mass():
    predicted, true = (PLAIN.residue_masses(peptide) for peptide in ("VLGGEIK", "LVNELK"))
    assert matching_residues(predicted, true).tolist() == [False] * 4 + [True] * 3


@pytest.mark.parametrize(
    ("peptide", "pattern", "hits", "proteins"),
    [
        ("LVNELTEFAK", "++++++++++", ["LVNEITEFAK"], ["first", "twin"]),
        ("VLNELTEFAK", "..++++++++", ["LVNEITEFAK"], ["first", "twin"]),
        ("VLNELTEFAK", "...+++++++", ["LVNEITEFAK", "NVLEITEFAK"], ["first", "second", "twin"]),
        ("LVGGELETFKA", "++..++..+..", ["LVNEITEFAK"], ["first", "twin"]),
        ("M[+15.9949]ASPHEWK", "...+++++", ["SAMPHEWK"], ["first"]),
        ("EWKC[+57.0215]C[+57.0215]R", "+++..+", ["EWKCCR"], ["first"]),
        ("LVNELTEFAQ", "++++++++..", [], []),
        ("LVNELTEFAK", "..........", [], []),
        ("C[+57.0215]RMKNV", "++++++", [], []),
        ("HHWADDST", "++...+++", [], []),
    ],
)
def test_tags_and_leucine_are_resolved(peptide, pattern, hits, proteins):
    found = INDEX.search(masked(peptide, pattern), PLAIN)
    assert (found.peptides, found.proteins) == (hits, proteins)
    assert found.outcome == ["none", "unique", "several"][len(hits)]


def test_a_reversed_fit_counts_as_a_decoy_hit():
    assert INDEX.search(masked("KAFETLE", "+++++++"), PLAIN) == ([], [], 1)


def test_the_index_finds_what_a_scan_of_every_substring_finds():
    rng = np.random.default_rng(0)
    protein = "".join(rng.choice(list("AGSVKN"), 3000))
    index, sums = ProteinIndex({"p": protein}), np.cumsum([0, *PLAIN.residue_masses(protein)])
    for start in rng.integers(0, 2990, 20):
        peptide = protein[start : start + 7]
        expected = {
            protein[first : middle + 4]
            for middle in range(len(protein))
            if protein.startswith(peptide[3:], middle)
            for first in range(max(middle - 8, 0), middle)
            if abs(sums[middle] - sums[first] - sums[start + 3] + sums[start]) < 0.005
        }
        assert set(index.search(masked(peptide, "...++++"), PLAIN).peptides) == expected
