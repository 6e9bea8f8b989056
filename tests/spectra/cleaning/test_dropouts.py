from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from made_maps import copies, rendered
from spectra.runs import share_kept, whole_run
from spectra.writers import WRITERS
from support import scan
from tims_files import frames_of

from isoflow import detect_features, read_features
from isoflow.cli import main
from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.cleaning.centroid import centroided
from isoflow.spectra.cleaning.dropouts import bridge_dropouts
from isoflow.spectra.features import FEATURES


def scaled(spectra, numbers, factor):
    """Peaks that fall under the noise vanish."""

    def weakened(spectrum):
        is_seen = factor * spectrum.intensity >= min(spectrum.intensity)
        is_seen[spectrum.intensity.argmax()] = True
        mobility = None if spectrum.mobility is None else spectrum.mobility[is_seen]
        peaks = {"mz": spectrum.mz[is_seen], "intensity": factor * spectrum.intensity[is_seen]}
        return replace(spectrum, mobility=mobility, **peaks)

    return [weakened(s) if number in numbers else s for number, s in enumerate(spectra)]


@pytest.mark.parametrize("factor", [0.0001, 0.005, 0.1])
def test_a_short_dropout_is_bridged_and_its_time_is_given(factor, tmp_path, caplog):
    write_mzml(whole_run(), tmp_path / "whole.mzML")
    write_mzml(scaled(whole_run(), range(40, 43), factor), tmp_path / "dropout.mzML")
    whole, bridged = (detect_features(tmp_path / f"{n}.mzML") for n in ("whole", "dropout"))
    assert share_kept(whole, bridged, 0.15, around=41 / 40) >= 0.9
    assert "dropout.mzML: spray dropout at 1.00 to 1.05 min. It was bridged" in caplog.text
    assert "whole.mzML" not in caplog.text


def test_a_long_dropout_is_named_and_nothing_is_made_up():
    spectra = scaled(whole_run(), range(30, 55), 0.005)
    kept, dropouts = bridge_dropouts(spectra)
    assert dropouts == [(0.75, 1.35, False)]
    assert all(one is other for one, other in zip(kept, spectra, strict=True))


@pytest.mark.parametrize("name", ["run.mzML", "run.mzXML"])
def test_scans_without_any_peak_are_a_dropout_too(name, tmp_path, caplog):
    spectra = [scan(s.rt, [], []) if n in (0, 40, 41) else s for n, s in enumerate(whole_run())]
    WRITERS[name]([replace(s, windows=()) for s in spectra], tmp_path / name)
    assert FEATURES.metadata(detect_features(tmp_path / name)).scans == 79
    assert "spray dropout at 1.00 to 1.02 min. It was bridged" in caplog.text


def test_a_spray_that_fails_for_good_is_named_unless_the_run_is_nearly_over():
    crowded = [
        replace(s, mz=np.append(s.mz, s.mz + 400), intensity=np.tile(s.intensity, 2))
        for s in whole_run()
    ]
    assert bridge_dropouts(scaled(crowded, range(48, 80), 0.1))[1] == [(1.2, 1.975, False)]
    assert bridge_dropouts(scaled(crowded, range(70, 80), 0.1))[1] == []


def test_a_burst_of_ions_is_no_dropout():
    assert bridge_dropouts(scaled(whole_run(), [30, 34], 8))[1] == []


def test_the_valley_between_two_peaks_is_no_dropout():
    peaks = rendered(copies(apex=1, sigma=0.02) + copies(apex=1.2, sigma=0.02, shift=3.3)).peaks
    columns = (np.split(values, peaks.offsets[1:-1]) for values in (peaks.mz, peaks.intensity))
    assert bridge_dropouts([scan(*row) for row in zip(peaks.rt, *columns, strict=True)])[1] == []


def test_frames_are_bridged_at_each_mobility():
    frames = [centroided(f) for f in frames_of([1200.6, 1200.6, 1210.6], [0.9, 1.1, 1.0], 400)]
    frames = [frame for frame in frames if len(frame.mz)]
    apex = int(np.argmax([frame.intensity.sum() for frame in frames]))
    bridged, (dropout,) = bridge_dropouts(scaled(frames, [apex], 1e-4))
    mono = abs(bridged[apex].mz - 601.3073) < 0.01
    assert dropout.is_bridged
    assert sorted(bridged[apex].mobility[mono, 0]) == pytest.approx([0.9, 1.1], abs=0.005)
    assert bridged[apex].intensity[mono] == pytest.approx([400 * 50] * 2, rel=0.25)


def test_the_pipelines_steps_keep_the_warning_with_the_features(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mzml(scaled(whole_run(), range(40, 43), 0.005), Path("run.mzML"))
    steps = ["convert k run.mzML", "tile k --peaks 999999"]
    steps += ["isodetecting k.0001.tile.parquet -o found", "isogrouping k found"]
    assert [main(["step", *step.split()]) for step in steps] == [0] * 4
    (warning,) = FEATURES.metadata(read_features("k.features.parquet")).warnings
    assert warning.startswith("Spray dropout at 1.00 to 1.05 min.")
    assert FEATURES.metadata(detect_features("run.mzML")).warnings == (warning,)
