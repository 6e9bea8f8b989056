from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from support import scan

from isoflow.core.columns import with_columns
from isoflow.detectors.feature_table import Envelopes, feature_table
from isoflow.identify.calibration import Calibration
from isoflow.identify.precursors import matching
from isoflow.identify.precursors.coisolation import coisolated_features
from isoflow.identify.psms.hits import Hit, psm_table
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.psms.tables import MATCHES
from isoflow.peptides.notation import neutral_mass
from isoflow.spectra.features import FEATURES
from isoflow.spectra.msms import build_msms


def features_at(*places):
    """Doubly charged features at (m/z, first scan, last scan), with a scan every 0.1 min."""
    mz, first, last = (np.array(column) for column in zip(*places, strict=True))
    ones = np.ones(len(mz))
    zeros = Envelopes._make(np.zeros(len(mz), int) for _ in Envelopes._fields)
    envelopes = zeros._replace(
        isotope_faintest=np.inf * ones,
        mz=mz,
        charge=np.full(len(mz), 2),
        apex=first,
        probability=ones,
        offsets=np.arange(len(mz) + 1),
        isotope_mz=mz,
        isotope_area=ones,
        isotope_first=first,
        isotope_last=last,
    )
    table = feature_table(envelopes, 0 * ones, np.arange(100) / 10, np.ones(100))
    return FEATURES.updated(table, rt_first=0, rt_last=9.9)


def fragmented(*precursors, **fields):
    """MS/MS scans named s0, s1, ... at 1.5 min."""
    scans = [scan(1.5, level=2, precursor_mz=mz, **fields) for mz in precursors]
    return build_msms([replace(s, native_id=f"s{n}") for n, s in enumerate(scans)])


def match(features, *hits, msms=None):
    return matching.match_psms(psm_table(hits), features, msms).to_pylist()


@pytest.mark.parametrize(
    ("rt", "mz", "charge", "feature_id", "reason"),
    [
        (1.5, 500.004, 2, 1, None),
        (2.1, 500.0, 2, 2, None),
        (3.14, 500.0, 2, 2, None),
        (1.5, 500.006, 2, None, matching.NO_FEATURE),
        (1.5, 500.0, 3, None, matching.OTHER_CHARGE),
        (1.5, 499.4983, 2, None, matching.OTHER_ISOTOPE),
        (5.0, 500.0, 2, None, matching.OTHER_TIME),
        (11.0, 500.0, 2, None, matching.OUTSIDE_RUN),
    ],
)
def test_a_psm_gets_its_feature_or_a_reason(rt, mz, charge, feature_id, reason):
    (row,) = match(features_at((500.0, 10, 20), (500.0, 21, 30)), Hit("", rt, mz, charge, "AK"))
    assert (row["feature_id"], row["reason"]) == (feature_id, reason)


def test_the_peptide_outweighs_a_precursor_that_was_another_ion():
    true_mz = (neutral_mass("PEPTIDEK") / 2 + 1.007276) * (1 + 15e-6)  # a miscalibrated run
    other_mz = true_mz * (1 + 18e-6)
    hits = [Hit("", 1.5, mz, 2, "PEPTIDEK") for mz in (true_mz, true_mz, other_mz)]
    rows = match(features_at((true_mz, 10, 20), (other_mz, 10, 20)), *hits)
    assert [row["feature_id"] for row in rows] == [1, 1, 1]


def test_no_psms_give_an_empty_table():
    assert match(features_at((500.0, 10, 20))) == []


def test_a_drift_is_followed_though_the_engine_reports_recalibrated_precursors():
    mz = 400 + np.arange(90.0)
    drifted = mz * (1 + np.linspace(4e-6, 24e-6, 90))
    features = features_at(*((value, n, n + 1) for n, value in enumerate(drifted)))
    rows = match(features, *(Hit("", n / 10, value, 2, "X") for n, value in enumerate(mz)))
    assert [row["feature_id"] for row in rows] == list(range(1, 91))


def test_a_precursor_picked_on_a_later_isotope_finds_its_feature():
    known = neutral_mass("PEPTIDEK") / 2 + 1.007276
    hits = [Hit("s0", 1.5, known, 2, "PEPTIDEK"), Hit("s1", 1.5, 601.0034, 2, "X")]
    features = features_at((known, 10, 20), (600.0, 10, 20))
    rows = match(features, *hits, msms=fragmented(known + 0.5017, 601.0034))
    assert [(row["feature_id"], row["isotope_shift"]) for row in rows] == [(1, 1), (2, 2)]
    assert abs(rows[1]["error_ppm"]) < 1


def test_only_a_heavy_ion_may_have_been_picked_on_its_fourth_isotope():
    hits = [Hit("", 1.5, mz + 3 * 0.50168, 2, "X") for mz in (600, 1500)]
    rows = match(features_at((600.0, 10, 20), (1500.0, 10, 20)), *hits)
    assert [row["feature_id"] for row in rows] == [None, 2]


def test_a_peptide_of_known_mass_does_not_take_a_feature_one_isotope_lower():
    known = neutral_mass("PEPTIDEK") / 2 + 1.007276
    (row,) = match(features_at((known - 0.5017, 10, 20)), Hit("", 1.5, known, 2, "PEPTIDEK"))
    assert row["reason"] == matching.OTHER_ISOTOPE


def test_the_thesis_rule_is_wider_in_mz_and_narrower_in_time():
    hits = [Hit("", 1.1, 500.009, 2, "X"), Hit("", 1.9, 500.0, 2, "X")]
    rows = match(features_at((500.0, 10, 20)), *hits)
    assert [(r["feature_id"], r["thesis_feature_id"]) for r in rows] == [(None, 1), (1, None)]


def test_a_psm_matches_at_its_own_faims_voltage():
    features = features_at((500.0, 10, 20), (500.0, 10, 20))
    features = features.drop_columns({"faims_cv"} & set(features.column_names))
    features = features.append_column("faims_cv", pa.array([-45.0, -65.0]))
    (row,) = match(features, Hit("s0", 1.5, 500, 2, "X"), msms=fragmented(500, faims_cv=-65))
    assert row["feature_id"] == 2


@pytest.mark.parametrize(
    ("window", "others"), [({}, [1, 3]), ({"isolation_low": 499.7, "isolation_high": 502}, [3, 5])]
)
def test_the_other_features_of_an_isolation_window_are_listed(window, others):
    places = [(499.2, 10, 20), (500, 10, 20), (500.3, 10, 20), (500.4, 30, 40), (501.5, 10, 20)]
    listed = coisolated_features(
        fragmented(500, **window), features_at(*places), MATCHES.schema.empty_table()
    )
    assert listed["feature_id"].tolist() == others
    assert listed["precursor_feature_id"].tolist() == [2, 2]


def test_a_run_without_msms_has_nothing_coisolated():
    empty = MATCHES.schema.empty_table()
    assert coisolated_features(fragmented(), features_at((500, 10, 20)), empty).empty


def test_a_psm_keeps_the_feature_that_was_searched_for():
    features = features_at((500.0, 10, 20), (500.002, 21, 30))
    psms = psm_table([Hit("", 2.0, 500.002, 2, "X")] * 2)
    rows = matching.match_psms(with_columns(psms, feature_id=[2, None]), features).to_pylist()
    assert [(row["feature_id"], row["error_ppm"]) for row in rows] == [(2, 0), (1, 4)]


def test_the_searchs_calibration_is_used_and_handed_on():
    true_mz = neutral_mass("PEPTIDEK") / 2 + 1.007276
    features = features_at((true_mz, 10, 20), (true_mz * (1 + 30e-6), 10, 20))
    hits, off = [Hit("", 1.5, true_mz, 2, "PEPTIDEK")], Calibration(drift=[30.0], rt=[0.0])
    searched = matching.match_psms(psm_table(hits, PsmMetadata(calibration=off)), features)
    assert (searched["feature_id"][0].as_py(), MATCHES.metadata(searched).calibration) == (2, off)
    imported = matching.match_psms(psm_table(hits), features)
    assert imported["feature_id"][0].as_py() == 1
    assert MATCHES.metadata(imported).calibration.drift == pytest.approx([0], abs=0.01)
