import pytest

from isoflow.peptides.proteins.accessions import accession, protein_list, target_name


@pytest.mark.parametrize(
    "decoy",
    ["rev_sp|P1|A_X", "REV__P1", "XXX_sp|P1|A_X", "###REV###P1", "P1_REVERSED", "sp|DECOY_P1|A_X"],
)
def test_a_decoy_is_paired_with_its_target(decoy):
    ours = protein_list([target_name(decoy)], is_decoy=True)
    assert accession(ours) == accession("sp|P1|A_X") == "P1"


def test_a_protein_that_is_named_like_a_decoy_is_paired_with_its_own():
    assert accession(protein_list(["Rev-GFP"], is_decoy=True)) == accession("Rev-GFP") == "Rev-GFP"


def test_a_semicolon_splits_nothing():
    assert protein_list(["b;a", "A"]) == "A;b%3Ba"
