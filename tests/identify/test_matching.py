import numpy as np
import pytest

from isoflow.detectors.table import Envelopes, feature_table
from isoflow.identify import matching
from isoflow.identify.hits import Hit, psm_table
from isoflow.identify.proforma import neutral_mass
from isoflow.tables import with_notes


def features_at(*places):
    """Doubly charged features at (m/z, first scan, last scan), with a scan every 0.1 min."""
    mz, first, last = (np.array(column) for column in zip(*places, strict=True))
    ones = np.ones(len(mz))
    envelopes = Envelopes.allocate(len(mz), len(mz))._replace(
        mz=mz,
        charge=np.full(len(mz), 2),
        apex=first,
        probability=ones,
        offsets=np.arange(len(mz) + 1),
        isotope_area=ones,
        isotope_first=first,
        isotope_last=last,
    )
    table = feature_table(envelopes, 0 * ones, np.arange(100) / 10, np.ones(100))
    return with_notes(table, rt_first=0, rt_last=9.9)


def match(features, *hits):
    return matching.match_psms(psm_table(hits, "test"), features).to_pylist()


@pytest.mark.parametrize(
    ("rt", "mz", "charge", "feature_id", "reason"),
    [
        (1.5, 500.004, 2, 1, None),
        (2.1, 500.0, 2, 2, None),
        (3.14, 500.0, 2, 2, None),
        (1.5, 500.006, 2, None, matching.NO_FEATURE),
        (1.5, 500.0, 3, None, matching.OTHER_CHARGE),
        (1.5, 500.5017, 2, None, matching.OTHER_ISOTOPE),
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
