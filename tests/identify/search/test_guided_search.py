"""The guided search on drawn chimeric spectra, made-up ones and real runs."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from known_truth.chimeras import Chimeras
from known_truth.studies import rescored
from searches import engine, features_of, made_up_msms, needs_comet, real_fasta, real_msms
from support import REAL_DATA, needs_real_data

from isoflow import detect_features
from isoflow.cli import main
from isoflow.core.columns import with_columns
from isoflow.identify.engines import Resources
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.fdr.study_rescoring import confident_alone
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import Skipped
from isoflow.identify.psms.tables import PSMS, confident_targets
from isoflow.identify.psms.wording import describe_filter, describe_search, psm_warnings
from isoflow.identify.search.run import search_run
from isoflow.peptides.proteins.database import Database
from isoflow.spectra.msms import MSMS, build_msms
from isoflow.spectra.spectrum import Spectrum

both = pytest.mark.parametrize("name", ["sage", pytest.param("comet", marks=needs_comet)])
drawn = cache(Chimeras.draw)


@pytest.fixture
def search(tmp_path):
    def run(fasta, msms, features, name="sage", confidence=None, **parameters):
        (tmp_path / "db.fasta").write_text(fasta)
        chosen = engine(name, Resources(tmp_path / "db.fasta"), **parameters)
        return search_run(chosen, msms, confidence or Confidence(), tmp_path / "run", features)

    return run


def accepted(psms):
    return confident_targets(psms).to_pandas()


def in_one_scan(msms, sources):
    """The peaks of some of the spectra in a scan of the first, and a feature for each of them."""
    rows = msms.to_pandas()
    mz, intensity = (np.concatenate(rows[name][sources].tolist()) for name in ("mz", "intensity"))
    precursor = {"precursor_mz": rows.precursor_mz[0], "precursor_charge": 2}
    peaks = np.sort(mz), intensity[np.argsort(mz)]
    scan = build_msms([Spectrum("scan=1", 0, 2, 1.0, *peaks, True, **precursor)])
    at_once = msms.set_column(2, "rt_min", pa.array([1.0] * len(msms)))
    return MSMS.with_metadata(scan, MSMS.metadata(msms)), features_of(at_once)


@pytest.mark.slow
def test_more_peptides_and_the_fdr_holds_for_each_kind(search):
    run = drawn(3000, 1)
    ordinary = accepted(rescored(search(run.fasta, run.msms, None), run.features))
    hits = search(run.fasta, run.msms, run.features)
    guided = accepted(rescored(hits, run.features, 0.05))
    assert len(confident_alone(hits)) == len(accepted(rescored(hits, run.features)))
    strict = guided[guided.q <= 0.01]
    assert set(ordinary.kind) == {"primary"}
    assert strict.peptide.nunique() > 1.3 * ordinary.peptide.nunique()
    for psms, limit in ((strict, 0.02), (guided, 0.07)):
        false_share = 1 - psms.assign(right=run.are_right(psms)).groupby("kind").right.mean()
        assert false_share.index.tolist() == ["co-isolated", "primary"]
        assert (false_share < limit).all()
    assert not run.are_right(guided).all()
    assert not guided.duplicated(["native_id", "peptide"]).any()
    assert not guided[guided.kind == "primary"].duplicated("native_id").any()


@pytest.mark.slow
@pytest.mark.usefixtures("forking")
def test_the_number_of_cores_changes_no_hit(tmp_path, monkeypatch):
    monkeypatch.setattr("isoflow.identify.engines.sage.SPECTRA_PER_PROCESS", 100)
    monkeypatch.setattr("isoflow.identify.scoring.hits.SCANS_PER_PROCESS", 100)
    monkeypatch.setattr("isoflow.identify.scoring.hits.CANDIDATES_PER_BATCH", 1000)
    run = drawn(3000, 1)
    (fasta := tmp_path / "db.fasta").write_text(run.fasta)
    engines = (engine("sage", Resources(fasta, threads=threads)) for threads in (1, 3))
    one, three = (search_run(own, run.msms, Confidence(), fasta, run.features) for own in engines)
    assert one.equals(three)
    assert len(accepted(one)) > 1000


def test_a_run_that_is_far_off_and_jumps_loses_nothing(search):
    exact, off = drawn(1500, 2), drawn(1500, 2, offset_ppm=30, drift_ppm=12)
    as_it_is = search(exact.fasta, exact.msms, exact.features)
    corrected = search(off.fasta, off.msms, off.features)
    assert len(accepted(search(off.fasta, off.msms, None))) == 0
    assert len(accepted(corrected)) > 0.9 * len(accepted(as_it_is)) > 400
    assert str(PSMS.metadata(corrected).search.precursor_tolerance) == "8 ppm"
    assert set(accepted(corrected).mz) & set(off.features["mz"].to_numpy().round(7))


def test_tolerances_that_are_given_hold_after_recalibration(search):
    run = drawn(1500, 2, offset_ppm=30, drift_ppm=12)
    given = {"precursor_tolerance": "5 ppm", "fragment_tolerance": "0.02 Da"}
    psms = search(run.fasta, run.msms, run.features, **given)
    assert "precursors within 5 ppm and fragments within 0.02 Da" in describe_search(
        PSMS.metadata(psms).search
    )
    assert len(accepted(psms)) > 400


def test_the_search_repeats_exactly(search):
    run = drawn(1500, 2)
    assert search(run.fasta, run.msms, run.features).equals(
        search(run.fasta, run.msms, run.features)
    )


def test_dia_is_searched_for_its_features_or_says_why_not(search):
    run = drawn(1000, 3, dia_width=8)
    psms = search(run.fasta, run.msms, run.features)
    assert "DIA spectra" in describe_search(PSMS.metadata(psms).search)
    assert len(accepted(psms)) > 300
    assert run.are_right(accepted(psms)).mean() > 0.98
    unguided = search(run.fasta, run.msms, None)
    assert (len(unguided), describe_filter(PSMS.metadata(unguided))) == (
        0,
        "not searched, since it is DIA",
    )
    assert "--guided_search true" in next(psm_warnings(PSMS.metadata(unguided)))
    assert (
        PSMS.metadata(search(run.fasta, run.msms, run.features[:0])).skipped == Skipped.NO_FEATURES
    )


@needs_real_data
def test_diapasef_says_why_it_is_not_searched(search, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not main(["step", "convert", "dia", str(REAL_DATA / "formats" / "diaPASEF.d")])
    psms = search(">P1\nQLVTDEYFAGR\n", MSMS.read(tmp_path / "dia.msms.parquet"), None)
    assert describe_filter(PSMS.metadata(psms)) == "not searched, since it is diaPASEF"
    assert "MS1 features are still quantified" in next(psm_warnings(PSMS.metadata(psms)))


@both
def test_two_peptides_in_a_scan(search, name):
    peptides = ["QLVTDEYFAGR", "SDFGHLNEAPDK", "W" * 15]
    msms, features = in_one_scan(made_up_msms(*((own, {}) for own in peptides[:2])), [0, 1])
    wide = {"isolation_low": [600.0], "isolation_high": [700.0]}
    for column, bound in wide.items():
        msms = msms.set_column(msms.column_names.index(column), column, pa.array(bound))
    psms = accepted(search(f">P1\n{''.join(peptides)}\n", msms, features, name))
    assert dict(zip(psms.peptide, psms.kind, strict=True)) == {
        "QLVTDEYFAGR": "primary",
        "SDFGHLNEAPDK": "co-isolated",
    }
    assert set(psms.native_id) == {"scan=1"}


@pytest.mark.parametrize(
    ("name", "rule"), [("sage", "auto"), pytest.param("comet", "expectation", marks=needs_comet)]
)
def test_one_set_of_peaks_never_supports_two(search, name, rule):
    """The second has the first's y ions and a feature in the window, but is not in the scan."""
    peptides = ["NLVTDEYFAGHSR", "DLVTDEYFAGHSR"]
    msms, features = in_one_scan(made_up_msms(*((own, {}) for own in peptides)), [0])
    confidence = Confidence(rule=rule, max_expectation=10)
    psms = search(f">P1\n{''.join(peptides)}\n", msms, features, name, confidence)
    assert psms["peptide"].to_pylist() == peptides[:1]


def test_runs_with_little_or_nothing_to_find(search):
    fasta, msms = ">P1\nQLVTDEYFAGR\n", made_up_msms(("QLVTDEYFAGR", {}))
    without_features = search(fasta, msms, features_of(msms)[:0])
    assert accepted(without_features).peptide.tolist() == ["QLVTDEYFAGR"]
    assert "too few PSMs to recalibrate" in describe_search(PSMS.metadata(without_features).search)
    assert len(search(">P1\nGGGGGGGGGGGK\n", msms, features_of(msms))) == 0
    noise = with_columns(msms, mz=[np.linspace(150.3, 1500.3, 40)])
    assert len(search(fasta, noise, features_of(msms))) == 0


def test_another_samples_proteins_give_nothing(search):
    run = drawn(1500, 2)
    assert len(accepted(search(drawn(1000, 3, dia_width=8).fasta, run.msms, run.features))) < 3


@pytest.mark.slow
def test_runs_too_small_to_learn_from_are_rescored_together(search):
    run = drawn(1500, 2)
    parts = [replace(run, spectra=run.spectra[first::25]).msms for first in range(10)]
    hits = [match_psms(search(run.fasta, part, run.features), run.features) for part in parts]
    assert all("fixed weights" in describe_filter(PSMS.metadata(own)) for own in hits)
    study = control_fdr(lambda: hits, Database(), Thresholds(0.02))
    rescored = list(study.runs)
    assert all(
        describe_filter(PSMS.metadata(own)).endswith("linear discriminant") for own in rescored
    )
    psms = pd.concat(map(accepted, rescored))
    assert run.are_right(psms).mean() > 0.96
    assert {kind.kind: kind.psms for kind in study.kinds} == psms.kind.value_counts().to_dict()
    passing = psms[psms.passes]
    gained = set(passing.peptide) - set(passing.peptide[passing.kind == "primary"])
    assert study.kinds[1].peptides == len(gained) > 0


@pytest.mark.slow
@needs_real_data
@pytest.mark.parametrize(
    ("runs", "fasta", "gain"),
    [(("hek_2", "hek_3"), "human_subset", 1.2), (("bsa1", "bsa2", "bsa3"), "bsa", 1.03)],
)
def test_real_runs_gain(tmp_path, runs, fasta, gain):
    sage, counts = engine("sage", real_fasta(fasta)), []
    features = [detect_features(REAL_DATA / "runs" / f"{run}.mzML.gz") for run in runs]
    for guides in ([None] * len(runs), features):
        hits = [
            match_psms(search_run(sage, real_msms(run), Confidence(), tmp_path / run, guide), own)
            for run, guide, own in zip(runs, guides, features, strict=True)
        ]
        study = control_fdr(lambda hits=hits: hits, Database(), Thresholds())
        counts.append(sum(study.identifications.peptides["passes"].to_pylist()))
    assert counts[1] >= gain * counts[0]


def test_a_hit_keeps_its_feature_and_its_runners_up(search):
    """The second has the first's mass, and all but two of its ions."""
    peptides = ["QLVTDEYFAGR", "QLVTEDYFAGR"]
    msms = made_up_msms((peptides[0], {}))
    features = with_columns(features_of(msms), feature_id=[7])
    (psm,) = search(f">P1\n{''.join(peptides)}\n", msms, features).to_pylist()
    best, *others = psm["runners_up"]
    assert (psm["peptide"], psm["feature_id"]) == (peptides[0], 7)
    assert (best["peptide"], best["is_decoy"]) == (peptides[1], False)
    assert 0 < best["margin"] <= min([other["margin"] for other in others], default=np.inf)


def test_fragments_that_lost_their_phosphate_count(search):
    msms, fasta = made_up_msms(("QLVSDEYFAGR", {3: 79.96633})), ">P1\nQLVSDEYFAGR\n"
    lost = made_up_msms(("QLVSDEYFAGR", {3: 79.96633 - 97.9769}))
    lost = with_columns(lost, precursor_mz=msms["precursor_mz"].to_numpy())
    explained = []
    for spectrum in (msms, lost):
        psms = search(fasta, spectrum, features_of(msms), variable_mods="Phospho (S)")
        named = zip(PSMS.metadata(psms).subscores, psms["subscores"][0].as_py(), strict=True)
        explained.append(np.exp(dict(named)["explained_intensity"]))
    assert explained == pytest.approx([0.97, 0.97], abs=0.03)
