from dataclasses import replace

import pytest

from isoflow.errors import FileError
from isoflow.tables import AMOUNTS, FEATURES, notes_of, write_parquet

COLUMNS = {
    "name": ["AK"],
    "proteins": ["P1"],
    "by_run": [[2.0, 3.0]],
    "by_sample": [[2.5]],
    "is_identified": [[1, 0]],
}


@pytest.fixture
def stored(tmp_path):
    write_parquet(AMOUNTS.build(COLUMNS, origin="test"), tmp_path / "t.parquet")
    return tmp_path / "t.parquet"


def test_a_table_comes_back_with_its_notes(stored):
    assert AMOUNTS.read(stored).to_pydict() == COLUMNS
    assert notes_of(AMOUNTS.read(stored)) == {"origin": "test"}


def test_another_kind_of_table_is_refused(stored):
    with pytest.raises(FileError, match="not an isoflow feature table"):
        FEATURES.read(stored)


def test_a_newer_version_is_refused(stored):
    write_parquet(replace(AMOUNTS, version=AMOUNTS.version + 1).build(COLUMNS), stored)
    with pytest.raises(FileError, match="Upgrade isoflow"):
        AMOUNTS.read(stored)


def test_a_cut_off_file_is_refused(stored):
    stored.write_bytes(stored.read_bytes()[:-20])
    with pytest.raises(FileError, match="not a whole Parquet file"):
        AMOUNTS.read(stored)
