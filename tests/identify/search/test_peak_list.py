"""The MGF with a spectrum for each feature, and results that come back from it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known_truth.chimeras import Chimeras
from support import read_tsv

from isoflow import write_features
from isoflow.cli import main
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.formats.mgf import read_mgf


@pytest.fixture(scope="module")
def run():
    return Chimeras.draw(600, 4, offset_ppm=20)


@pytest.fixture
def export(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mzml(run.spectra, tmp_path / "run.mzML")
    write_features(run.features, tmp_path / "features.tsv")
    return lambda *more: main(["export", "features.tsv", *more])


def identified(run):
    """The exported spectra that are of a peptide, with its m/z."""
    spectra = [entry.spectrum for entry in read_mgf(Path("a.mgf"))]
    rows = pd.DataFrame(
        [(s.native_id, s.rt, s.precursor_mz, s.precursor_charge) for s in spectra],
        columns=["native_id", "rt_min", "mz", "charge"],
    )
    pairs = rows.merge(run.ions.rename(columns={"mz": "true"}), on="charge")
    pairs = pairs[(abs(pairs.mz / pairs.true - 1) < 30e-6) & (abs(pairs.rt_min - pairs.rt) < 0.2)]
    names = pairs.native_id.str.split().str[0]
    return pairs[run.are_right(pairs.assign(native_id=names))].drop_duplicates("native_id")


def test_results_of_the_peak_list_come_back_and_recalibrate_it(run, export, tmp_path):
    assert not export("--spectra", "run.mzML", "-o", "a.mgf")
    hits = identified(run)
    assert len(hits) > 1.5 * len(run.spectra)
    assert np.median(hits.mz / hits.true - 1) == pytest.approx(20e-6, abs=1e-6)

    hits[["native_id", "rt_min", "mz", "charge", "peptide"]].to_csv("hits.csv", index=False)
    assert not main(["psms", "hits.csv", "--spectra", "run.mzML", "-o", "psms.tsv"])
    psms = read_tsv(tmp_path / "psms.tsv")
    assert run.are_right(psms).all()
    assert len(psms) > 0.95 * len(hits)
    primary = psms[psms.kind == "primary"].drop_duplicates(["native_id", "peptide"])
    assert 0.9 < len(primary) / len(run.spectra) < 1.1

    before = next(read_mgf(tmp_path / "a.mgf")).spectrum.mz
    assert not export("--spectra", "run.mzML", "--psms", "hits.csv", "-o", "a.mgf")
    hits = identified(run)
    assert np.median(hits.mz / hits.true - 1) == pytest.approx(0, abs=1e-6)
    after = next(read_mgf(tmp_path / "a.mgf")).spectrum.mz
    assert np.median(before / after - 1) == pytest.approx(20e-6, abs=4e-6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-o", "a.mgf"], "Give the run as --spectra"),
        (["--spectra", "run.mzML", "-o", "a.tsv"], "only for MGF"),
    ],
)
def test_what_is_missing_or_in_vain_is_named(export, capsys, tmp_path, arguments, words):
    assert export(*arguments)
    assert words in capsys.readouterr().err
    assert not list(tmp_path.glob("a.*"))
