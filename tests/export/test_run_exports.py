import numpy as np
import pyopenms
import pytest
from studies import POOL
from support import REAL_DATA, needs_real_data, read_tsv

from isoflow import write_features
from isoflow.cli import dispatch
from isoflow.core.errors import FileError
from isoflow.core.tables import write_parquet
from isoflow.evaluate.foreign import REQUIRED, read_any_features
from isoflow.export.dinosaur import write_dinosaur
from isoflow.simulate.design import SeriesDesign

FEATURES, _ = POOL.draw(next(SeriesDesign((1,), 1).injections()))


@pytest.mark.parametrize("count", [0, 200])
def test_a_runs_exports_are_read_back(count, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_features(FEATURES[:count], "r.featureXML")
    write_dinosaur(FEATURES[:count], tmp_path / "r.dinosaur.tsv")
    ours = FEATURES[:count].to_pandas()

    loaded = pyopenms.FeatureMap()
    pyopenms.FeatureXMLFile().load("r.featureXML", loaded)
    values = [(f.getMZ(), f.getCharge(), f.getRT() / 60, f.getIntensity()) for f in loaded]
    expected = ours[["mz", "charge", "rt_apex", "intensity"]]
    np.testing.assert_allclose(np.reshape(values, (-1, 4)), expected, rtol=1e-5)

    read = read_any_features(tmp_path / "r.dinosaur.tsv", rt_last=30).sort_values("mz")
    np.testing.assert_allclose(read[[*REQUIRED]], ours[[*REQUIRED]], rtol=1e-9)
    np.testing.assert_allclose(read.intensity, ours.intensity / 0.03)  # ten scans in 0.3 minutes


@needs_real_data
def test_the_columns_are_dinosaurs(tmp_path):
    write_dinosaur(FEATURES, tmp_path / "ours.tsv")
    theirs = read_tsv(REAL_DATA / "formats" / "qe_profile.dinosaur.tsv")
    unmeasured = ["fwhm", "averagineCorr", "intensityApex"]
    assert list(read_tsv(tmp_path / "ours.tsv")) == list(theirs.drop(columns=unmeasured))


def test_the_command_goes_by_the_name_or_the_flag(tmp_path):
    def export(name, *flags):
        arguments = ["export", str(source), "-o", str(tmp_path / name), *flags]
        dispatch("isoflow", "isoflow.cli.commands", {"export": ""}, arguments)
        return (tmp_path / name).read_text()

    write_parquet(FEATURES[:5], source := tmp_path / "f.parquet")
    assert export("a.featureXML").count("<feature ") == 5
    assert export("a.tsv").startswith("feature_id\t")
    assert export("a.dinosaur.tsv").startswith("mz\tmostAbundantMz\t")
    assert export("b.tsv", "--format", "dinosaur") == export("a.dinosaur.tsv")
    with pytest.raises(FileError, match=r"ends in \.featurexml"):
        export("c.tsv", "--format", "featurexml")
