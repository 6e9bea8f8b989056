"""Co-isolated hits against the sequences that share their ladder."""

import pandas as pd
import pytest
from searches import engine, features_of, made_up_msms

from isoflow.core.columns import with_columns
from isoflow.identify.engines import Resources
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.scoring.candidates import Candidates
from isoflow.identify.scoring.relatives import are_ambiguous
from isoflow.identify.search.run import search_run
from isoflow.peptides.fragment_ions import Bonds, y_and_b
from isoflow.peptides.residues import Residues

# All have one mass. The relative differs at one bond, and the stranger at all but the last.
PEPTIDE, RELATIVE, STRANGER = "QLVTDEYFAGR", "QLVTEDYFAGR", "GAFYEDTVLQR"


def dropped(*scans, is_primary=False, features=None):
    """For scans of one feature, each the ratios of its candidates, of which the first won."""
    rows = pd.DataFrame(
        [(n, *candidate) for n, scan in enumerate(scans) for candidate in scan.items()],
        columns=["scan", "peptide", "ratio"],
    )
    rows["sequence"] = pd.factorize(rows["peptide"])[0]
    hits = rows.drop_duplicates("scan").assign(feature=features or 0, is_primary=is_primary)
    losers = rows.drop(hits.index).reset_index(names="rival")
    rivals = losers.assign(winner=hits.index[losers["scan"]])
    return are_ambiguous(hits, rivals, Candidates(rows, Residues.of(rows["peptide"]))).tolist()


@pytest.mark.parametrize(
    ("rival", "ratio", "is_dropped"),
    [(RELATIVE, 29, True), (RELATIVE, 25, False), (STRANGER, 29, False)],
)
def test_a_hit_must_stand_clear_of_a_relative(rival, ratio, is_dropped):
    assert dropped({PEPTIDE: 30, rival: ratio}) == [is_dropped]
    assert dropped({PEPTIDE: 30, rival: ratio}, is_primary=True) == [False]


def test_another_site_of_a_modification_is_no_relative():
    assert dropped({"QLVS[+79.9663]TEYFAGR": 30, "QLVST[+79.9663]EYFAGR": 30}) == [False]


def test_the_features_best_spectrum_decides():
    faint = {PEPTIDE: 12, RELATIVE: 12}
    assert dropped(faint, {PEPTIDE: 60, RELATIVE: 45}) == [False, False]
    assert dropped({PEPTIDE: 12}, {PEPTIDE: 60, RELATIVE: 59}) == [True, True]
    assert dropped({PEPTIDE: 12}, {RELATIVE: 60}) == [True, False]
    assert dropped({PEPTIDE: 12}, {RELATIVE: 60}, features=[0, 1]) == [False, False]


def test_a_feature_may_hold_two_unrelated_peptides():
    assert dropped({PEPTIDE: 12}, {STRANGER: 60}) == [False, False]


@pytest.mark.parametrize(("is_whole", "found"), [(True, [PEPTIDE]), (False, [])])
def test_a_search_names_a_coisolated_peptide_only_with_the_telling_ions(tmp_path, is_whole, found):
    msms = made_up_msms((PEPTIDE, {}))
    features, scan = features_of(msms), msms.to_pandas().iloc[0]
    telling = Bonds.of(Residues.of([PEPTIDE])).mz(y_and_b())[4]
    is_kept = (abs(scan.mz[:, None] - telling).min(axis=1) > 0.01) | is_whole
    picked = scan.precursor_mz - 0.3
    window = {
        "precursor_mz": [picked],
        "isolation_low": [picked - 1],
        "isolation_high": [picked + 1],
    }
    msms = with_columns(msms, mz=[scan.mz[is_kept]], intensity=[scan.intensity[is_kept]], **window)
    (fasta := tmp_path / "db.fasta").write_text(f">P1\n{PEPTIDE}\n>P2\n{RELATIVE}\n")
    psms = search_run(engine("sage", Resources(fasta)), msms, Confidence(), fasta, features)
    assert psms["peptide"].to_pylist() == found
    assert set(psms["kind"].to_pylist()) <= {"co-isolated"}
