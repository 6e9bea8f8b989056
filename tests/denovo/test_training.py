import re
from typing import NamedTuple

import pytest
from peak_lists import ladder, simulated, write_mgf

from isoflow.cli import main
from isoflow.core.errors import FileError
from isoflow.denovo.model import Model
from isoflow.denovo.training.labelled import read_annotated
from isoflow.denovo.vocabulary import Vocabulary


class Metrics(NamedTuple):
    spectra: float
    peptides: float
    residues: float


@pytest.fixture(scope="module")
def annotated(tmp_path_factory):
    """All start with GGQ, which few fragments tell from NQ or GQG, so there is a thing to learn."""
    peptides, scans = simulated(320, seed=6, prefix="GGQ")
    return write_mgf(tmp_path_factory.mktemp("mgf") / "known.mgf", scans, peptides)


def train(*arguments):
    return main(["train-denovo", *map(str, arguments), "--epochs", "1", "--threads", "1"])


def printed_metrics(capsys):
    """On the held-out peptides, before and after tuning."""
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    return [Metrics(*map(float, row[1:4])) for row in rows if row[0] == "all"]


@pytest.mark.slow
def test_tuning_improves_the_shipped_weights_and_repeats_exactly(annotated, tmp_path, capsys):
    for name in "ab":
        assert train(annotated, "-o", tmp_path / f"{name}.safetensors") == 0
    assert (tmp_path / "a.safetensors").read_bytes() == (tmp_path / "b.safetensors").read_bytes()
    before, after, *_ = printed_metrics(capsys)
    assert before.peptides > 50
    assert after.peptides > before.peptides + 4
    assert after.residues > before.residues
    tuned = Model.read(tmp_path / "a.safetensors", "cpu")
    assert tuned.recipe["sources"] == ["known.mgf"]
    assert tuned.recipe["spectra"] < 0.7 * 320
    assert tuned.recipe["start"]["start"]["simulated"] > 0


def test_pretraining_is_resumed_from_its_checkpoint(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("isoflow.denovo.training.train.FEWEST_SPECTRA", 1)
    monkeypatch.setattr("isoflow.denovo.training.train.RESCORED_SPECTRA", (15, 15))
    peptides, scans = simulated(20, seed=7)
    path = write_mgf(tmp_path / "few.mgf", scans, peptides)
    arguments = (path, "--pretrain", 640, "--checkpoints", tmp_path)
    for name in "ab":
        assert train(*arguments, "-o", tmp_path / f"{name}.safetensors") == 0
    assert caplog.text.count("pretraining: taken from") == 1
    assert (tmp_path / "a.safetensors").read_bytes() == (tmp_path / "b.safetensors").read_bytes()
    assert Model.read(tmp_path / "a.safetensors", "cpu").recipe["start"]["simulated"] == 640


@pytest.mark.slow
def test_pretraining_learns(annotated, tmp_path, capsys):
    assert train(annotated, "--pretrain", 16_000, "-o", tmp_path / "w.safetensors") == 0
    before, after = printed_metrics(capsys)
    assert min(before.residues, after.residues) > 50


def test_every_psm_of_a_sheet_is_used(small_run, run_candidates, tmp_path, capsys, monkeypatch):
    psms = run_candidates[["native_id", "rt_min", "mz", "charge", "peptide"]].assign(q=0.0)
    psms.to_csv(tmp_path / "psms.tsv", sep="\t", index=False)
    (tmp_path / "sheet.csv").write_text(f"spectra,identifications\n{small_run},psms.tsv\n")
    arguments = (tmp_path / "sheet.csv", "-o", tmp_path / "w.safetensors")
    assert train(*arguments) == 1
    refusal = r"(\d+) spectra to train on and (\d+) to calibrate with, and each needs 50"
    n_training, n_calibration = map(int, re.search(refusal, capsys.readouterr().err).groups())

    monkeypatch.setattr("isoflow.denovo.training.train.FEWEST_SPECTRA", 1)
    assert train(*arguments) == 0
    recipe = Model.read(tmp_path / "w.safetensors", "cpu").recipe
    assert (recipe["sources"], recipe["spectra"]) == ([small_run.name], n_training)
    before, _ = printed_metrics(capsys)
    assert n_training + n_calibration + before.spectra == len(psms)
    assert before.peptides == 100  # the labels are these weights' own candidates


def test_two_fixed_modifications_on_one_site_are_refused(annotated, tmp_path, capsys):
    fixed = "Carbamidomethyl (C), Methylthio (C)"
    assert train(annotated, "--fixed-mods", fixed, "-o", tmp_path / "w.safetensors") == 1
    assert "cannot both be fixed on one site" in capsys.readouterr().err
    assert not (tmp_path / "w.safetensors").exists()


def test_spellings_of_a_peptide_share_their_masses_and_their_split(tmp_path):
    spellings = ["AC[+57.0215]M[+15.9949]LEK", "AC+57.021M+15.995IEK", "AC(+57.02)M(ox)IEK"]
    spellings += ["AC[Carbamidomethyl]M[UNIMOD:35]IEK"]
    path = write_mgf(tmp_path / "a.mgf", [ladder(spellings[0])] * 4, spellings)
    source = read_annotated(path, Vocabulary())
    tokens = [source.vocabulary.tokens_of(each.masses) for each in source.spectra]
    assert list(map(source.vocabulary.to_proforma, tokens)) == spellings[:1] * 4
    assert len({each.split for each in source.spectra}) == 1


@pytest.mark.parametrize(
    ("peptides", "words"), [([], "has a SEQ= line"), (["ACMLEK"], "Write every modification")]
)
def test_missing_or_incomplete_labels_are_refused(tmp_path, peptides, words):
    path = write_mgf(tmp_path / "a.mgf", [ladder("AC[+57.0215]MLEK")], peptides)
    with pytest.raises(FileError, match=words):
        read_annotated(path, Vocabulary())
