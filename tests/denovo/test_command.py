import re

import numpy as np
import pytest
from peak_lists import ladder, simulated, write_mgf
from support import REAL_DATA, needs_real_data, read_tsv

from isoflow.cli import main, sequencing
from isoflow.cli.sequencing import vocabulary_of
from isoflow.core.gpu import driver
from isoflow.denovo.training.labelled import TEST, read_annotated, read_searched
from isoflow.denovo.training.metrics import evaluate
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.detectors.lattice import SHIPPED_WEIGHTS as LATTICE_WEIGHTS
from isoflow.identify.psms.confidence import Confidence
from isoflow.peptides.masses import PROTON, WATER
from isoflow.peptides.notation import bare_sequence, neutral_mass
from isoflow.peptides.proforma import SHIFT


@pytest.fixture
def denovo(tmp_path):
    def run(*arguments):
        assert main(["denovo", *map(str, arguments), "-o", str(tmp_path / "out.tsv")]) == 0
        return read_tsv(tmp_path / "out.tsv")

    return run


@pytest.fixture
def refusal(tmp_path, capsys):
    def run(*arguments):
        assert main(["denovo", *map(str, arguments), "-o", str(tmp_path / "out.tsv")]) == 1
        assert not (tmp_path / "out.tsv").exists()
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("repaying", "said"),
    [(3, "Sequencing on the CPU: it is busy."), (4, "since a GPU would not repay its start")],
)
def test_auto_tries_a_card_only_for_enough_spectra(
    repaying, said, denovo, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(sequencing, "REPAYING_SPECTRA", repaying)
    monkeypatch.setattr(driver, "missing_driver", lambda: None)
    monkeypatch.setattr(driver, "missing_card", lambda: "it is busy")
    denovo(write_mgf(tmp_path / "a.mgf", simulated(6, seed=4)[1]), "--threads", 2)
    assert said in caplog.text


def test_an_mgf_is_sequenced_masked_and_searched(denovo, tmp_path):
    peptides, scans = simulated(80, seed=4)
    proteins = {f"p{n}": bare_sequence(own).replace("L", "I") for n, own in enumerate(peptides)}
    entries = [f">{name}\nMK{own}GS\n" for name, own in proteins.items()]
    fastas = [tmp_path / "first.fasta", tmp_path / "second.fasta"]
    for n, fasta in enumerate(fastas):
        fasta.write_text("".join(entries[n::2]))
    table = denovo("--fasta", *fastas, write_mgf(tmp_path / "a.mgf", scans))
    assert list(table)[:4] == ["native_id", "peptide", "masked", "score"]
    assert table.native_id.tolist() == [f"s{n}" for n in table.position]
    is_exact = table.peptide == np.array(peptides)[table.position]
    assert is_exact.sum() >= 40
    assert table.score[is_exact].mean() > table.score[~is_exact].mean() + 0.1
    for row in table.itertuples():
        tags = sum(map(float, re.findall(r"X\[(.*?)\]", row.masked)))
        rest = (
            neutral_mass(sure) if (sure := re.sub(rf"X{SHIFT.pattern}", "", row.masked)) else WATER
        )
        assert tags + rest == pytest.approx(neutral_mass(row.peptide), abs=0.001)
    unique = table[table.search == "unique"]
    assert len(unique) > is_exact.sum()
    assert (unique.hits == unique.proteins.map(proteins)).mean() > 0.95


def test_a_run_is_sequenced_with_its_features_and_without_what_is_explained(
    denovo, small_run, run_candidates, tmp_path
):
    every = run_candidates
    assert every.feature_id.notna().mean() > 0.9
    assert main(["detect", str(small_run), "-o", str(tmp_path / "f.parquet")]) == 0
    explained = every.head(10).assign(q=0.0)[
        ["native_id", "rt_min", "mz", "charge", "peptide", "q"]
    ]
    explained.to_csv(tmp_path / "psms.tsv", sep="\t", index=False)
    more = ["--features", tmp_path / "f.parquet", "--identifications", tmp_path / "psms.tsv"]
    rest = denovo(small_run, *more)
    assert rest.native_id.tolist() == every.native_id[10:].tolist()
    assert rest.peptide.tolist() == every.peptide[10:].tolist()


def test_an_isobaric_label_is_noticed(denovo, tmp_path):
    labelled = vocabulary_of("TMT6plex (K), TMT6plex (N-term)", "none")
    peptide = "[+229.1629]-LVNELTEFAK[+229.1629]"
    mz, intensity, precursors = ladder(peptide, labelled)
    scan = np.append(229.1629 + PROTON, mz), np.append(900, intensity), precursors
    assert set(denovo(write_mgf(tmp_path / "a.mgf", [scan] * 5)).peptide) == {peptide}


def test_titles_stay_text(denovo, tmp_path):
    titles = ['=HYPERLINK("x")', 'a\t"b" µ=1']
    table = denovo(write_mgf(tmp_path / "a.mgf", [ladder("LVNELTEFAK")] * 2, titles=titles))
    assert table.native_id.tolist() == ["'" + titles[0], titles[1]]


def test_low_resolution_is_refused(refusal, tmp_path):
    rng = np.random.default_rng(0)
    scans = [s._replace(mz=s.mz + rng.normal(0, 0.12, len(s.mz))) for s in simulated(60, 5)[1]]
    assert "of low resolution, and de novo" in refusal(write_mgf(tmp_path / "a.mgf", scans))


@pytest.mark.parametrize("flag", ["--features", "--identifications"])
def test_spectra_without_retention_times_cannot_be_matched(refusal, tmp_path, flag):
    path = write_mgf(tmp_path / "a.mgf", [ladder("LVNELTEFAK")])
    assert "Export it with retention times" in refusal(path, flag, tmp_path / "other.tsv")


def test_two_fixed_modifications_on_one_site_are_refused(refusal, tmp_path):
    path = write_mgf(tmp_path / "a.mgf", [ladder("LVNELTEFAK")])
    message = refusal(path, "--fixed-mods", "Carbamidomethyl (C), Methylthio (C)")
    assert "cannot both be fixed on one site" in message


def test_a_detectors_weights_are_refused(refusal, small_run):
    message = refusal(small_run, "--weights", LATTICE_WEIGHTS)
    assert "for 'lattice', not for 'denovo'" in message
    assert "train-denovo" in message


@needs_real_data
@pytest.mark.parametrize(("run", "words"), [("bsa1", "ion-trap"), ("ltqft_1", "no MS/MS")])
def test_real_runs_that_cannot_be_sequenced_say_why(refusal, run, words):
    assert words in refusal(REAL_DATA / "runs" / f"{run}.mzML.gz")


@pytest.mark.slow
@needs_real_data
def test_real_peptides_that_training_never_saw(model):
    sources = [read_annotated(REAL_DATA / "denovo" / "casanovo_sample.mgf.gz", Vocabulary())]
    for name in ("hek_2", "lowinput_j3", "qe_profile"):
        run, psms = REAL_DATA / "runs" / f"{name}.mzML.gz", REAL_DATA / "psms" / f"{name}.tsv"
        sources.append(read_searched(run, [psms], Confidence(), Vocabulary(), 2))
    found = evaluate(model, [source.split(TEST) for source in sources], 2).loc["all"]
    assert found["spectra"] > 80
    assert found["peptides"] >= 45
    assert found["masked precision"] >= 90
