"""Decoys and contaminants among many proteins, some of which only look like them."""

import numpy as np
import pytest

from isoflow.core.errors import FileError
from isoflow.peptides.proteins.conventions import contaminant_names
from isoflow.peptides.proteins.database import Database

RNG = np.random.default_rng(0)


def drawn(names):
    return {
        name: "".join(RNG.choice(list("ADEFGHKLMPRSV"), RNG.integers(40, 90))) for name in names
    }


TARGETS = drawn(f"P{n}" for n in range(120))
LOOKALIKES = drawn(["Rev-GFP", "GFP", "rev_HIV", "prev_1", "Decoy-R3", "P1_rev", "random_coil"])


def reversals(proteins, name="rev_{}"):
    return {name.format(target): sequence[::-1] for target, sequence in proteins.items()}


@pytest.fixture
def read(tmp_path):
    def read(*files):
        paths = [tmp_path / f"{n}.fasta" for n in range(len(files))]
        for path, entries in zip(paths, files, strict=True):
            path.write_text("".join(f">{name}\n{text}\n" for name, text in entries.items()))
        return Database.read(paths)

    return read


@pytest.mark.parametrize(
    "decoys",
    [
        {},
        reversals(TARGETS | LOOKALIKES),
        reversals(TARGETS, "{}_REVERSED"),
        reversals(TARGETS, "##{}"),
        reversals(dict(enumerate(TARGETS.values())), "XXX_{}"),
        reversals(dict(list(TARGETS.items())[:12]), "Reverse_{}"),
        drawn(f"Random_{n}" for n in range(120)),
        drawn(f"DECOY_{n}" for n in range(30)),
    ],
    ids=["none", "rev_", "suffix", "any mark", "renumbered", "of a part", "as many", "plain"],
)
def test_only_the_fastas_own_convention_makes_a_decoy(read, decoys):
    database = read(TARGETS | LOOKALIKES | decoys)
    assert set(database.proteins) == {*TARGETS, *LOOKALIKES}
    assert database.decoys == set(decoys)


@pytest.mark.parametrize(
    "others",
    [reversals({"P7": TARGETS["P7"]}, "shuffled_{}"), drawn(f"Rev-M{n}" for n in range(300))],
    ids=["a scrambled control", "a library of variants"],
)
def test_what_the_whole_fasta_does_not_bear_out_stays(read, others):
    assert set(read(TARGETS | others).proteins) == {*TARGETS, *others}


def test_what_is_left_out_is_counted_and_named(read):
    others = drawn(["Rev-GFP", "Con-A", "CON__P02769"])
    decoys, empty, kept, contaminants = read(
        {"hollow": ""} | TARGETS | reversals(TARGETS) | others
    ).warnings()
    assert decoys.endswith("120 (rev_P0, rev_P1, rev_P10 and others).")
    assert empty.endswith("left out: 1 (hollow).")
    assert "kept as targets" in kept
    assert "1 (Rev-GFP)" in kept
    assert contaminants.endswith("1 (CON__P02769).")
    assert not list(read(TARGETS).warnings())


def test_several_files_are_one_database(read):
    few = drawn(["A", "B"])
    database = read(TARGETS, few | reversals(few, "XXX_{}"), reversals(TARGETS), TARGETS)
    assert list(database.proteins) == [*TARGETS, *few]


def test_two_files_may_not_give_one_name_to_different_proteins(read):
    with pytest.raises(FileError, match=r"1\.fasta: .* named 'P3', here and in .*0\.fasta"):
        read(TARGETS, drawn(["P3"]))


@pytest.mark.parametrize(
    "name",
    [
        "CON__P1",
        "contam_sp|P1|A",
        "sp|Cont_P02769|A",
        "CON_P00761",
        "CONTAMINANT_P1",
        "sp|cRAP001|A",
    ],
)
def test_a_plain_mark_makes_a_contaminant(name):
    assert contaminant_names([*TARGETS, name]) == {name}


def test_a_short_mark_makes_contaminants_only_of_a_list():
    listed = {f"Cont_{n}" for n in range(20)}
    others = ["Con-A", "con_B", "sp|P02866|CONA_CANEN", "contig_12", "sp|P1|CON_HUMAN", "CONT1"]
    assert contaminant_names([*TARGETS, *listed, *others]) == listed
    assert contaminant_names(listed) == set()  # the contigs of an assembly
