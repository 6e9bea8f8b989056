from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tims_files import frames_of

from isoflow import detect_features
from isoflow.cli import main
from isoflow.core.errors import IsoflowError
from isoflow.detectors import lattice
from isoflow.detectors.lattice.seeds import propose_seeds
from isoflow.detectors.lattice.tile_arrays import TracedTile
from isoflow.detectors.lattice.training.finetune import (
    before_and_after,
    finetune_lattice,
    split_runs,
)
from isoflow.detectors.lattice.training.labelled_runs import (
    LabelledRun,
    agreed_ions,
    read_labelled_runs,
)
from isoflow.detectors.training import Recipe
from isoflow.evaluate.foreign import REQUIRED
from isoflow.identify.psms.confidence import Confidence
from isoflow.simulate.instrument import Instrument
from isoflow.simulate.ions import Ions
from isoflow.simulate.render import render_map
from isoflow.spectra.cleaning.centroid import centroided
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.run_statistics import run_statistics
from isoflow.spectra.maps.tiling import Tile


def impure_run(seed, impurity=1.0):
    """Half of the label lacks a heavy atom: far worse than the shipped weights have met."""
    rng = np.random.default_rng(seed)
    charge = rng.integers(2, 4, 1500)
    mass = np.round(rng.uniform(450, 950, 1500) * charge) * 1.000495
    ions = Ions.plain(mass, charge, rng.lognormal(4.5, 1, 1500), rng.uniform(0.3, 9.7, 1500), 0.04)
    ions = replace(ions, impurity=np.full(1500, impurity))
    peaks = render_map(ions, Instrument(), np.arange(400) / 40, (440, 960), rng).peaks
    labelled = pd.DataFrame({"mz": ions.mz, "charge": charge, "rt_min": ions.apex})
    return LabelledRun(f"run{seed}", Tile(peaks, run_statistics(peaks)), labelled)


@pytest.mark.slow
def test_fine_tuning_learns_what_a_held_out_run_needs():
    split = split_runs([impure_run(seed) for seed in range(3)], held_out=[])
    assert [run.name for run in split["held out"]] == ["run2"]
    base = lattice.read_weights(None)
    tuned = finetune_lattice(base, split["training"], Recipe(1, 40, 4), threads=1, device="cpu")
    metrics = before_and_after({"held out": split["held out"]}, base, tuned, threads=1)
    recall = metrics.sort_index().recall["held out", "run2"]
    assert recall["after"] > max(recall["before"] + 10, 85)
    assert (tuned.recipe["runs"], tuned.recipe["base"]) == (["run0", "run1"], base.recipe)


@pytest.mark.slow
def test_runs_with_mobility_tune_only_the_networks_for_those():
    frames = frames_of([1200.6, 1200.6], [0.9, 1.0])
    peaks = PeakMap.from_spectra(list(map(centroided, frames)))
    ions = pd.DataFrame([{"mz": 601.3073, "charge": 2, "rt_min": 0.3, "inv_k0": 0.9}])
    run, base = (
        LabelledRun("a", Tile(peaks, run_statistics(peaks)), ions),
        lattice.read_weights(None),
    )
    seeds, _ = propose_seeds(TracedTile.of(run.tile))
    assert abs(seeds.mobility[run.label(seeds)[0]] - 0.9).max() < 0.01
    tuned = finetune_lattice(base, [run], Recipe(1, 2, 1), threads=1, device="cpu").tensors
    changed = {n.split(".")[0] for n in tuned if not np.array_equal(tuned[n], base.tensors[n])}
    assert changed == {"isodetecting_4d", "isogrouping_4d"}


def test_a_known_ion_labels_its_isotopes_and_rules_out_other_charges():
    run = impure_run(0, impurity=0)
    run = replace(run, ions=run.ions[run.ions.charge == 2].head(1))
    seeds, _ = propose_seeds(TracedTile.of(run.tile))
    rows, isotope = run.label(seeds)
    steps = ((seeds.mz[rows] - run.ions.mz.iloc[0]) * 2).round()
    labels = set(zip(steps, seeds.charge[rows], isotope, strict=True))
    assert {(0, 2, 0), (1, 2, 1), (2, 2, 2), (0, 1, -1)} <= labels


def test_tools_agree_on_charge_mz_and_retention_time():
    one = pd.DataFrame([(mz, 2, 10, 9, 11) for mz in (500, 600, 700, 800)], columns=REQUIRED)
    rows = [
        (500.001, 2, 10.2, 9, 11),
        (600, 3, 10, 9, 11),
        (700, 2, 20, 9, 21),
        (800.1, 2, 10, 9, 11),
    ]
    assert agreed_ions([one, pd.DataFrame(rows, columns=REQUIRED)]).mz.tolist() == [500]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a.mzML,a.tsv,", "two or more runs"),
        ("a.mzML,a.tsv,\nb.mzML,,", "row 3: it is not a run with"),
        ("a.mzML,a.tsv,\nb.mzML,,b.tsv", "different tools to agree on b.mzML"),
    ],
)
def test_an_unusable_sheet_is_refused(tmp_path, rows, cause):
    (tmp_path / "sheet.csv").write_text(f"spectra,identifications,features\n{rows}\n")
    with pytest.raises(IsoflowError, match=cause):
        read_labelled_runs(tmp_path / "sheet.csv", Confidence())


@pytest.mark.slow
def test_the_command_takes_both_kinds_of_label(small_series, tmp_path, capsys):
    first, second = small_series / "s1_r1.mzML", small_series / "s2_r1.mzML"
    for name in ("a.csv", "b.csv"):
        detect_features(first).select(REQUIRED).to_pandas().to_csv(tmp_path / name)
    psms = detect_features(second).to_pandas().rename(columns={"rt_apex": "rt_min"})
    psms[["rt_min", "mz", "charge"]].assign(peptide="AK").to_csv(tmp_path / "psms.csv", index=False)
    (tmp_path / "sheet.csv").write_text(
        f"spectra,identifications,features\n{first},,a.csv\n{first},,b.csv\n{second},psms.csv,\n"
    )
    weights = tmp_path / "w.safetensors"
    recipe = ["--maps", "4", "--epochs", "1", "--threads", "1"]
    assert main(["finetune", str(tmp_path / "sheet.csv"), "-o", str(weights), *recipe]) == 0
    assert "held out s2_r1 before" in capsys.readouterr().out
    assert len(detect_features(second, weights=weights)) > 50
