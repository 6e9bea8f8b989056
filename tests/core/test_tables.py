from dataclasses import replace

import pyarrow.parquet as pq
import pytest
from known_truth.studies import quantify_hits
from studies import study_of
from support import PROJECT

from isoflow.core.errors import FileError
from isoflow.core.tables import (
    ABUNDANCES,
    CONSENSUS_FEATURES,
    FEATURES,
    MATCHES,
    PSMS,
    RUNS,
    SLOPES,
    TESTS,
    notes_of,
    write_parquet,
)
from isoflow.identify.precursors.matching import match_psms

VERSION_1 = PROJECT / "tests" / "data" / "version_1"  # drawn data, written by commit 027e75f
VERSION_2 = VERSION_1.with_name("version_2")  # likewise, by 9c0ced9
VERSION_3 = VERSION_1.with_name("version_3")  # by ac61cbd
COLUMNS = {
    "name": ["AK"],
    "proteins": ["P1"],
    "by_run": [[2.0, 3.0]],
    "by_sample": [[2.5]],
    "is_identified": [[1, 0]],
    "is_contaminant": [True],
    "is_extracted": [[0, 1]],
    "is_covered": [[1, 1]],
    "n_peptides": [1.5],
}


@pytest.fixture
def stored(tmp_path):
    write_parquet(ABUNDANCES.build(COLUMNS, origin="test"), tmp_path / "t.parquet")
    return tmp_path / "t.parquet"


def test_a_table_comes_back_with_its_notes(stored):
    assert ABUNDANCES.read(stored).to_pydict() == COLUMNS
    assert notes_of(ABUNDANCES.read(stored)) == {"origin": "test"}


def test_another_kind_of_table_is_refused(stored):
    with pytest.raises(FileError, match="not an isoflow feature table"):
        FEATURES.read(stored)


def test_a_newer_version_is_refused(stored):
    write_parquet(replace(ABUNDANCES, version=ABUNDANCES.version + 1).build(COLUMNS), stored)
    with pytest.raises(FileError, match="Upgrade isoflow"):
        ABUNDANCES.read(stored)


def test_a_cut_off_file_is_refused(stored):
    stored.write_bytes(stored.read_bytes()[:-20])
    with pytest.raises(FileError, match="not a whole Parquet file"):
        ABUNDANCES.read(stored)


@pytest.mark.parametrize(
    ("kind", "path"),
    [
        (FEATURES, VERSION_1 / "features.parquet"),
        (PSMS, VERSION_1 / "psms.parquet"),
        (MATCHES, VERSION_1 / "matches.parquet"),
        (CONSENSUS_FEATURES, VERSION_1 / "ions.parquet"),
        (ABUNDANCES, VERSION_1 / "peptides.parquet"),
        (RUNS, VERSION_1 / "runs.parquet"),
        (SLOPES, VERSION_1 / "slopes.parquet"),
        (TESTS, VERSION_1 / "tests.parquet"),
        (ABUNDANCES, VERSION_2 / "peptides.parquet"),
        (PSMS, VERSION_2 / "psms.parquet"),
        (MATCHES, VERSION_2 / "matches.parquet"),
        (CONSENSUS_FEATURES, VERSION_3 / "ions.parquet"),
        (ABUNDANCES, VERSION_3 / "peptides.parquet"),
        (RUNS, VERSION_3 / "runs.parquet"),
        (TESTS, VERSION_3 / "tests.parquet"),
    ],
)
def test_tables_of_earlier_versions_open_whole(kind, path):
    stored, opened = pq.read_table(path), kind.read(path)
    assert len(stored) > 1
    assert opened.schema.names == kind.schema.names
    assert opened.select(stored.column_names).to_pandas().equals(stored.to_pandas())
    assert notes_of(opened) == notes_of(stored)


def test_psms_of_version_1_are_still_matched_and_quantified():
    features = FEATURES.read(VERSION_1 / "features.parquet")
    matches = match_psms(PSMS.read(VERSION_1 / "psms.parquet"), features)
    assert matches.equals(MATCHES.read(VERSION_1 / "matches.parquet"))
    _, found = quantify_hits(study_of(("a", None)), [(features, matches)])
    assert found.peptides.names == sorted(matches["peptide"].to_pylist())
