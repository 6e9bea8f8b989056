"""Decoys in results that have no FASTA beside them."""

import pytest

from isoflow.identify.imported.decoys import with_decoys
from isoflow.identify.psms.hits import Hit


def judged(*proteins, declared=()):
    """The proteins of one hit each, and the warnings."""
    rows = [(names, False) for names in proteins] + [(names, True) for names in declared]
    hits, warnings = with_decoys(
        [
            Hit(f"scan={n}", 1, 500, 2, "A" * n + "K", names, is_decoy=is_decoy)
            for n, (names, is_decoy) in enumerate(rows)
        ]
    )
    assert all(hit.is_decoy == hit.proteins.startswith("DECOY_") for hit in hits)
    return [hit.proteins for hit in hits], warnings


def test_a_mark_on_many_proteins_is_the_files_convention_and_no_other_is():
    decoys = [f"Rev_P{n}" for n in range(5)]
    proteins, (warning,) = judged("P1;Rev_P9", "Rev-GFP", "rev_HIV", "Rev_Rev-GFP", *decoys)
    assert proteins[:5] == ["P1", "Rev-GFP", "rev_HIV", "DECOY_Rev-GFP", "DECOY_P0"]
    assert "kept as targets" in warning
    assert "2 (Rev-GFP, rev_HIV)" in warning


def test_declared_decoys_show_the_convention():
    proteins, _ = judged("P1;XXX_P2", "Rev-GFP", declared=["XXX_P3", "Rev-GFP"])
    assert proteins == ["P1", "Rev-GFP", "DECOY_P3", "DECOY_Rev-GFP"]


@pytest.mark.parametrize("decoy", ["DECOY_P2", "REV__P2", "P2_REVERSED", "rev_sp|P2|A"])
def test_the_one_decoy_of_a_filtered_file_is_known_by_a_plain_mark(decoy):
    proteins, warnings = judged("P1", decoy)
    assert proteins[1].startswith("DECOY_")
    assert not warnings


def test_a_tools_usual_mark_counts_with_a_warning_unless_the_protein_is_evidently_present():
    proteins, (left_out, _) = judged("P1", "rev_P2", *["rev_HIV"] * 3, "Rev-GFP")
    assert proteins == ["P1", "DECOY_P2", *["rev_HIV"] * 3, "Rev-GFP"]
    assert "1 (rev_P2). They are left out" in left_out


def test_the_decoy_of_a_purified_protein_may_have_many_peptides():
    assert judged("BSA", *["rev_BSA"] * 9)[0][1:] == ["DECOY_BSA"] * 9
