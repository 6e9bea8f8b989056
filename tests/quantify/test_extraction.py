"""Extraction on maps of known ions, with features that are withheld or made wrong on purpose."""

import numpy as np
import pandas as pd
import pytest
from known_truth.features import IonPool, feature_table, match_table
from known_truth.studies import quantify_hits
from studies import study_of

from isoflow.core.arrays import offsets_of
from isoflow.peptides.isotopes import averagine_shares
from isoflow.peptides.masses import ISOTOPE_STEP, PROTON
from isoflow.quantify.study import Settings
from isoflow.spectra.maps.peakmap import PeakMap

IONS = IonPool.random(300, identified=300, duration=20, seed=3).ions.assign(intensity=1e6)
SIGMA, FLOOR = 0.05, 1e4
NOISE_PEAKS = 30  # in each scan, just above the floor, which is how a run shows where that lies
CHOSEN = np.arange(300) < 40


def map_of(ions, rng):
    rt = np.arange(0, 21, 0.02)
    mz, charge, apex, area = (
        ions[n].to_numpy()[:, None] for n in ("mz", "charge", "rt", "intensity")
    )
    shares = averagine_shares(((mz - PROTON) * charge).ravel())[:, :5]
    shares[:, 1] *= ions.get("second_isotope", 1)
    elution = area * np.exp(-0.5 * ((rt - apex) / SIGMA) ** 2) / (SIGMA * np.sqrt(2 * np.pi))
    heights = elution.T[:, :, None] * shares
    scan, ion, isotope = np.nonzero(heights > FLOOR)
    peak_mz = mz[ion, 0] + isotope * ISOTOPE_STEP / charge[ion, 0]
    intensity = heights[scan, ion, isotope] * rng.lognormal(0, 0.05, len(ion))
    noise = np.repeat(np.arange(len(rt)), NOISE_PEAKS)
    peak_mz = np.r_[peak_mz * rng.normal(1, 5e-7, len(ion)), rng.uniform(250, 1500, len(noise))]
    intensity = np.r_[intensity, FLOOR * (1 + rng.exponential(0.3, len(noise)))]
    order = np.lexsort((peak_mz, scan := np.r_[scan, noise]))
    return PeakMap(
        rt, offsets_of(np.bincount(scan, minlength=len(rt))), peak_mz[order], intensity[order]
    )


def last_run(in_map=IONS, as_features=None, **options):
    """Three runs of IONS and one that differs. Gives its precursors, in the order of IONS."""
    rng, tables, maps = np.random.default_rng(0), [], []
    for number in range(4):
        shown, listed = (IONS, IONS) if number < 3 else (in_map, as_features)
        lag = 0.1 * number + pd.Series(rng.normal(0, 0.005, len(IONS)))
        maps.append(map_of(shown.assign(rt=shown["rt"] + lag), rng))
        listed = listed.assign(rt=listed["rt"] + lag).sort_values("mz")
        listed["feature_id"] = np.arange(len(listed)) + 1
        tables.append((feature_table(listed), match_table(listed if number < 3 else listed[:0])))
    study = study_of(*zip("abcd", [None] * 4, strict=True))
    _, found = quantify_hits(study, tables, Settings(normalise=False), maps=maps, **options)
    precursors = found.consensus.precursors().query("run == 'r3'").set_index("peptide")
    return precursors.reindex(IONS["peptide"])


def scaled(factor):
    return IONS.assign(intensity=IONS["intensity"] * np.where(CHOSEN, factor, 1))


@pytest.mark.parametrize("factor", [1, 0.01])
def test_a_missed_feature_is_extracted_at_its_true_abundance(factor):
    found = last_run(scaled(factor), IONS[~CHOSEN])
    assert found["evidence"].tolist() == ["extracted"] * 40 + ["transferred"] * 260
    assert found["transfer_q"][CHOSEN].max() <= 0.05
    assert found["feature_id"][CHOSEN].isna().all()
    np.testing.assert_allclose(found["amount"][CHOSEN], 1e6 * factor, rtol=0.15)


@pytest.mark.parametrize(
    "stranger",
    [
        IONS[:0],
        IONS.assign(mz=IONS["mz"] - ISOTOPE_STEP / IONS["charge"])[CHOSEN],
        IONS.assign(mz=IONS["mz"] * (1 + 6e-6))[CHOSEN],
        IONS.assign(rt=IONS["rt"] + 4 * SIGMA)[CHOSEN],
    ],
    ids=["nothing", "another monoisotope", "another mass", "another time"],
)
def test_an_absent_peptide_stays_empty(stranger):
    found = last_run(pd.concat([stranger, IONS[~CHOSEN]]), IONS[~CHOSEN])
    assert found["amount"].isna().tolist() == CHOSEN.tolist()


def test_without_match_between_runs_no_gap_is_filled():
    assert last_run(IONS, IONS[~CHOSEN], mbr_fdr=0)["amount"].isna().all()


def test_equal_runs_give_equal_values_even_where_peaks_are_cut_off():
    ions = IONS.assign(rt=IONS["rt"].where(~CHOSEN, 0.02)).sort_values("mz")
    ions["feature_id"] = np.arange(len(ions)) + 1
    tables, maps = (
        [(feature_table(ions), match_table(ions))],
        [map_of(ions, np.random.default_rng(0))],
    )
    _, found = quantify_hits(study_of(("a", None), ("b", None)), tables * 2, maps=maps * 2)
    np.testing.assert_allclose(*found.peptides.by_sample.T, rtol=1e-5)


def test_a_split_peak_is_rejoined():
    halves = scaled(0.5).assign(rt=IONS["rt"] - 0.03 * CHOSEN)
    np.testing.assert_allclose(last_run(IONS, halves)["amount"], 1e6, rtol=0.15)


def test_a_disturbed_isotope_is_left_out():
    disturbed = IONS.assign(second_isotope=np.where(CHOSEN, 4, 1))
    np.testing.assert_allclose(last_run(disturbed, scaled(1.6))["amount"], 1e6, rtol=0.12)
