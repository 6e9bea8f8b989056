import pytest

from isoflow.peptides.proteins.accessions import accession, is_named_contaminant, protein_list


@pytest.mark.parametrize(
    "decoy",
    ["rev_sp|P1|A_X", "REV__P1", "XXX_sp|P1|A_X", "###REV###P1", "P1_REVERSED", "sp|DECOY_P1|A_X"],
)
def test_a_decoy_is_paired_with_its_target(decoy):
    assert accession(protein_list([decoy], is_decoy=True)) == accession("sp|P1|A_X") == "P1"


def test_a_target_keeps_only_targets_and_a_semicolon_splits_nothing():
    assert protein_list(["b;a", "rev_c", "A"], is_decoy=False) == "A;b%3Ba"


@pytest.mark.parametrize(
    "name",
    ["CON__P02769", "contam_sp|P1|A", "Cont_P1", "sp|Cont_P1|A", "CONTAMINANT_P1", "sp|cRAP001|A"],
)
def test_contaminants(name):
    assert is_named_contaminant(name)


@pytest.mark.parametrize("name", ["sp|P02866|CONA_CANEN", "contig_12", "sp|P1|CON_HUMAN", "CONT1"])
def test_proteins_that_are_none(name):
    assert not is_named_contaminant(name)
