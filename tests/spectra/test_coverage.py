from datetime import UTC, datetime
from math import inf

import pytest
from spectra.writers import edit
from support import REAL_DATA, needs_real_data, scan

from isoflow.simulate.mzml import write_mzml
from isoflow.spectra.coverage import covered_regions
from isoflow.spectra.formats.start_time import start_time

WIDE, BOXES = ((300, 1500),), ((300, 451), (450, 600), (800, 900))


@pytest.mark.parametrize(
    ("windows", "expected"),
    [
        ([WIDE] * 4, [(0, 3, 300, 1500)]),
        ([()] * 4, [(0, 3, 0, inf)]),
        ([WIDE, WIDE, BOXES, BOXES], [(0, 2, 300, 1500), (2, 3, 300, 600), (2, 3, 800, 900)]),
        ([((400, 500 + n / 1000),) for n in range(4)], [(0, 3, 0, inf)]),  # the peaks' own range
    ],
)
def test_regions_follow_the_stated_windows(windows, expected):
    scans = [scan(rt, windows=own, faims_cv=-45) for rt, own in enumerate(windows)]
    assert list(covered_regions(scans)) == [(-45, *region) for region in expected]


@pytest.mark.parametrize(
    ("stamp", "hour"),
    [
        ("2024-03-01T10:00:00Z", 10),
        ("2024-03-01T10:00:00.250", 10),
        ("2024-03-01T10:00:00+02:00", 8),
        ("0000-00-00T00:00:00", None),
        ("1970-01-01T00:00:00Z", None),
    ],
)
def test_the_start_time_of_mzml(tmp_path, stamp, hour):
    write_mzml([scan(1)], path := tmp_path / "run.mzML")
    assert start_time(path) is None
    edit(path, "<run ", f'<run startTimeStamp="{stamp}" ')
    assert start_time(path) == (hour and datetime(2024, 3, 1, hour, tzinfo=UTC))


@needs_real_data
def test_the_start_times_of_vendors_files():
    thermo = REAL_DATA / "formats" / "thermo"
    raw, converted = (start_time(thermo / f"fusion_centroid.{end}") for end in ("raw", "mzML.gz"))
    assert raw == converted == datetime(2019, 3, 25, 11, 30, 48, tzinfo=UTC)
    assert start_time(REAL_DATA / "runs" / "hela_tims.d").year == 2018
