"""Which precursors a scan is searched for."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from known_truth.features import feature_table
from searches import msms_of, real_msms
from support import REAL_DATA, needs_real_data

from isoflow.identify.precursors.isolation import is_dia
from isoflow.identify.precursors.queries import build_queries, query_spectra
from isoflow.peptides.masses import ISOTOPE_STEP
from isoflow.spectra.msms import build_msms
from isoflow.spectra.spectrum import Spectrum


def scan(mz, charge=2, width=2.0, number=0, **more):
    window = {"isolation_low": mz - width / 2, "isolation_high": mz + width / 2}
    peaks = np.array([200.0 + number, 300.0]), np.ones(2, np.float32)
    precursor = {"precursor_mz": mz, "precursor_charge": charge} | window | more
    return Spectrum(f"scan={number}", number, 2, 10 + number / 1000, *peaks, True, **precursor)


def features(*ions, **columns):
    rows = pd.DataFrame(ions, columns=["mz", "charge", "rt", "intensity"], dtype=float)
    table = feature_table(rows.assign(feature_id=rows.index + 1))
    for name, values in columns.items():
        table = table.append_column(name, pa.array(values, pa.float64()))
    return table


def searched(scans, table):
    queries = build_queries(build_msms(scans), table).query("is_searched")
    return [(round(q.mz, 2), q.charge, q.is_primary) for q in queries.itertuples()]


def test_each_feature_with_an_isotope_in_the_window_just_then():
    table = features(
        (500, 2, 10, 1e5),
        (500.7, 3, 10, 5e5),
        (498.2, 2, 10, 1e5),  # its third isotope is inside
        (497.5, 2, 10, 1e5),
        (500.3, 2, 11, 1e5),
        (499.6, 2, 10, 1e2),  # too faint to give fragments
    )
    assert searched([scan(500)], table) == [(500, 2, True), (500.7, 3, False), (498.2, 2, False)]


def test_a_feature_corrects_the_instrument_whose_own_precursor_stays():
    table = features((500, 3, 10, 1e5))
    found = searched([scan(500 + ISOTOPE_STEP / 3, charge=3)], table)
    assert found == [(500, 3, True), (500.33, 3, True)]
    assert {(500, 3, True), (500, 2, True)} <= set(searched([scan(500, charge=2)], table))


def test_without_a_feature_other_isotopes_or_charges_are_tried():
    assert [mz for mz, _, _ in searched([scan(500)], features())] == [500, 499.5, 499]
    assert [z for _, z, _ in searched([scan(500, charge=0)], features())] == [2, 3, 4]


def test_voltage_and_mobility_keep_features_out():
    ions = (500, 2, 10, 1e5), (500.2, 2, 10, 1e5)
    by_voltage = features(*ions, faims_cv=[-45, -65])
    assert searched([scan(500, faims_cv=-45)], by_voltage) == [(500, 2, True)]
    ranges = {"inv_k0": [0.8, 1], "inv_k0_start": [0.78, 0.98], "inv_k0_end": [0.82, 1.02]}
    assert searched([scan(500, inv_k0=0.8)], features(*ions, **ranges)) == [(500, 2, True)]


def test_a_scan_is_repeated_for_each_precursor():
    msms = build_msms([scan(500), scan(600, number=1)])
    table = features((500, 2, 10, 1e5), (500.2, 3, 10, 1e5), (600, 2, 10, 1e5))
    spectra = query_spectra(msms, build_queries(msms, table)).to_pydict()
    assert spectra["native_id"] == ["scan=0", "scan=0 coisolated=2", "scan=1"]
    assert spectra["precursor_charge"] == [2, 3, 2]
    assert [mz[0] for mz in spectra["mz"]] == [200, 200, 201]


@pytest.mark.parametrize(
    ("centres", "width", "expected"),
    [
        ([*range(500, 600, 10)] * 4, 10, True),
        ([*range(500, 600, 10), *range(505, 605, 10)] * 4, 10, True),  # staggered
        ([800] * 10, 800, True),  # all ions
        ([*range(500, 600, 10)] * 4, 1.4, False),  # PRM
        ([500] * 10, 2, False),
        (np.random.default_rng(0).integers(500, 520, 300), 4, False),  # DDA of a simple sample
        ([], 2, False),
    ],
)
def test_dia_is_known_by_its_windows(centres, width, expected):
    scans = [scan(float(mz), width=width, number=n) for n, mz in enumerate(centres)]
    assert is_dia(build_msms(scans)) is expected


@needs_real_data
def test_real_dia_and_dda():
    assert is_dia(real_msms("qe_dia"))
    assert not any(is_dia(real_msms(name)) for name in ("bsa1", "hek_2", "qc_1", "glyco_mix"))
    assert not is_dia(msms_of(REAL_DATA / "formats" / "small.mzML.gz"))
