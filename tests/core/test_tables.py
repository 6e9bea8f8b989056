import json
from dataclasses import replace

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from known_truth.studies import quantify_hits
from studies import study_of
from support import PROJECT

from isoflow.core.errors import FileError
from isoflow.core.table_parts import PartReader, writing_parts
from isoflow.core.tables import write_parquet
from isoflow.identify.best_spectra import BEST_SPECTRA
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.fdr.tables import PEPTIDES
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.psms.tables import MATCHES, PSMS, confident_targets
from isoflow.identify.psms.wording import describe_filter, score_name
from isoflow.peptides.proteins.database import Database
from isoflow.quantify.abundances.table import ABUNDANCES, AbundanceMetadata
from isoflow.quantify.extraction.tables import CHROMATOGRAMS
from isoflow.quantify.linking.tables import CONSENSUS_FEATURES
from isoflow.quantify.run_table import RUNS
from isoflow.spectra.features import FEATURES
from isoflow.stats.tables import SLOPES, TESTS

VERSION_1 = PROJECT / "tests" / "data" / "version_1"  # drawn data, written by commit 027e75f
VERSION_2 = VERSION_1.with_name("version_2")  # likewise, by 9c0ced9
VERSION_3 = VERSION_1.with_name("version_3")  # by ac61cbd, 8535378 or 908689f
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

METADATA = AbundanceMetadata("peptide", ["r0", "r1"], ["s0"])


@pytest.fixture
def stored(tmp_path):
    write_parquet(ABUNDANCES.build(COLUMNS, METADATA), tmp_path / "t.parquet")
    return tmp_path / "t.parquet"


def test_a_table_comes_back_with_its_metadata(stored):
    assert ABUNDANCES.read(stored).to_pydict() == COLUMNS
    assert ABUNDANCES.metadata(ABUNDANCES.read(stored)) == METADATA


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
        (PSMS, VERSION_3 / "psms.parquet"),
        (MATCHES, VERSION_3 / "matches.parquet"),
        (CONSENSUS_FEATURES, VERSION_3 / "ions.parquet"),
        (ABUNDANCES, VERSION_3 / "peptides.parquet"),
        (RUNS, VERSION_3 / "runs.parquet"),
        (TESTS, VERSION_3 / "tests.parquet"),
        (TESTS, VERSION_3 / "tests_with_drift.parquet"),
        (PEPTIDES, VERSION_3 / "fdr_peptides.parquet"),
        (BEST_SPECTRA, VERSION_3 / "spectra.parquet"),
        (CHROMATOGRAMS, VERSION_3 / "chromatograms.parquet"),
    ],
)
def test_tables_of_earlier_versions_open_whole(kind, path):
    stored, opened = pq.read_table(path), kind.read(path)
    assert len(stored) > 1
    assert opened.schema.names == kind.schema.names
    assert opened.select(stored.column_names).to_pandas().equals(stored.to_pandas())
    stamps = (pq.read_metadata(path).metadata, opened.schema.metadata)
    before, after = (json.loads(stamp[b"isoflow"])["notes"] for stamp in stamps)
    assert holds(after.get("earlier", after), before)


def test_packed_lists_come_back_from_any_slice(tmp_path):
    table = CHROMATOGRAMS.read(VERSION_3 / "chromatograms.parquet")
    slices, path = [table[1:], table[:0], table[:1]], tmp_path / "packed.parquet"
    with writing_parts(CHROMATOGRAMS, path) as parts:
        parts.metadata = CHROMATOGRAMS.metadata(table)
        for part in slices:
            parts.write(part)
    assert pq.read_schema(path).field("intensity").type == pa.large_binary()
    assert list(PartReader(CHROMATOGRAMS, path)) == slices
    assert CHROMATOGRAMS.read(path) == pa.concat_tables(slices)


def holds(whole, part):
    if isinstance(part, dict):
        return all(holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return all(holds(*pair) for pair in zip(whole, part, strict=True))
    return whole == part


def test_hits_of_version_3_are_still_filtered_by_their_decoys():
    matches = MATCHES.read(VERSION_3 / "matches.parquet")
    assert MATCHES.metadata(matches).filter.threshold == 0.01
    assert score_name(MATCHES.metadata(matches)) == "isoflow's score with fixed weights"
    psms = control_fdr(lambda: [matches], Database(), Thresholds()).levels[0]
    assert (psms.estimated_from, psms.accepted) == (["decoys"], len(confident_targets(matches)))


def test_an_imported_table_of_version_3_keeps_its_rule_and_its_source():
    notes = {"rule": "pepXML, expectation <= 0.01", "by_decoys": False, "source": "c0ffee"}
    metadata = msgspec.convert(PSMS.migrate(notes), PsmMetadata)
    assert (describe_filter(metadata), metadata.file.sha256) == (notes["rule"], "c0ffee")
    assert not metadata.is_by_decoys


def test_damaged_metadata_is_refused(stored):
    write_parquet(ABUNDANCES.build(COLUMNS, replace(METADATA, runs="r0")), stored)
    with pytest.raises(FileError, match=r"its metadata is damaged \(.*runs"):
        ABUNDANCES.read(stored)


def test_psms_of_version_1_are_still_matched_and_quantified():
    features = FEATURES.read(VERSION_1 / "features.parquet")
    matches = match_psms(PSMS.read(VERSION_1 / "psms.parquet"), features)
    added = ["expected_mz", "faims_cv"]
    assert matches.drop(added).equals(MATCHES.read(VERSION_1 / "matches.parquet").drop(added))
    _, found = quantify_hits(study_of(("a", None)), [(features, matches)])
    assert found.peptides.names == sorted(matches["peptide"].to_pylist())
