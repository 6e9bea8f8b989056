"""Sage's batches, with a run whose spectra are damaged on their way into the search."""

import pytest
from support import read_tsv

pytestmark = pytest.mark.slow

ARGUMENTS = ("--input", "samplesheet.csv", "--fasta", "proteins.fasta", "-resume")
DAMAGED = r"""
process {
    withName: 'SEARCH|SEARCH_ALONE' {
        ext.staging = 'ln() { [[ $3 == s1_r1.msms.* ]] && echo cut >$3 || command ln "$@"; }'
        beforeScript = { task.attempt == 1 && task.tag == 's3_r1' ? 'exit 137' : task.ext.staging }
    }
}
"""


def searches(outcome):
    return [task for task in outcome.executed() if task.startswith("SEARCH")]


def test_a_run_fails_alone_and_nothing_is_searched_twice(pipeline, study):
    failed = pipeline(study, *ARGUMENTS, "--search_batch", 2, config=DAMAGED, may_fail=True)
    assert not failed.succeeded
    assert "1 of 3 runs failed" in failed.log
    assert "s1_r1 (row 2): SEARCH_ALONE: s1_r1.msms.parquet: it is not a whole" in failed.log
    batches = ["SEARCH (s1_r1 and 1 more)", "SEARCH (s3_r1)", "SEARCH_ALONE (s1_r1)"]
    assert searches(failed) == batches
    retried = failed.trace().query("name.str.endswith('SEARCH (s3_r1)')")
    assert retried.status.tolist() == ["FAILED", "COMPLETED"]
    assert "MATCH (s2_r1)" in failed.executed()

    mended = pipeline(study, *ARGUMENTS, "--search_parts", 2)
    parts = ["SEARCH_PART (s1_r1, 1 of 2)", "SEARCH_PART (s1_r1, 2 of 2)"]
    assert searches(mended) == ["SEARCH (s1_r1)", *parts]
    assert [task for task in mended.executed() if "MATCH" in task] == ["MATCH (s1_r1)"]
    assert read_tsv(mended.results / "matching" / "summary.tsv").psms.min() > 30
