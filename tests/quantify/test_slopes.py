import math

import pytest

from isoflow.errors import FileError
from isoflow.quantify.amounts import amounts_by_sample, matching_summary, peptide_amounts
from isoflow.quantify.groups import PeptideGroups, read_groups
from isoflow.quantify.slopes import fit_slopes
from isoflow.samplesheet import Run, Study
from isoflow.tables import MATCHES


def study_of(**samples_of_runs):
    runs = [
        Run(0, name, name, sample, "", "", "", "", concentration)
        for name, (sample, concentration) in samples_of_runs.items()
    ]
    return Study(runs, [])


def matches_of(*rows):
    names = ("peptide", "charge", "feature_id", "intensity", "score")
    columns = {name: [None] * len(rows) for name in MATCHES.schema.names}
    given = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    return MATCHES.build(columns | given | {"proteins": ["P1"] * len(rows)})


def test_the_largest_replicate_of_each_precursor_is_summed_over_charges():
    study = study_of(a1=("a", None), a2=("a", None), b1=("b", None))
    matches = {
        "a1": matches_of(("AK", 2, 1, 100, 9), ("AK", 2, 1, 100, 8), ("AK", 3, 2, 7, 9)),
        "a2": matches_of(("AK", 2, 1, 90, 9), ("AK", 3, 2, 20, 9), ("GK", 2, None, None, 9)),
    }
    wide = amounts_by_sample(peptide_amounts(study, matches), study)
    assert wide["a"].to_dict() == {"AK": 120}
    assert wide["b"].isna().all()
    summary = matching_summary(study, matches)
    assert (summary.psms.tolist(), summary.matched.tolist()) == ([3, 3, 0], [3, 2, 0])


def test_a_feature_counts_for_its_best_peptide_only():
    matches = {"a": matches_of(("AK", 2, 1, 100, 5), ("GK", 2, 1, 100, 9))}
    assert peptide_amounts(study_of(a=("a", 1)), matches)["peptide"].to_pylist() == ["GK"]


def test_slopes_follow_the_sheet_order_and_the_concentration():
    study = study_of(z=("z", 0), y=("y", 2), x=("x", 4), w=("w", 8))
    matches = {
        "z": matches_of(("UP", 2, 1, 10, 9), ("ONCE", 2, 2, 5, 9)),
        "y": matches_of(("UP", 2, 1, 20, 9), ("DOWN", 2, 2, 80, 9)),
        "x": matches_of(("UP", 2, 1, 40, 9)),
        "w": matches_of(("UP", 2, 1, 80, 9), ("DOWN", 2, 2, 20, 9)),
    }
    slopes = fit_slopes(peptide_amounts(study, matches), study, PeptideGroups()).to_pydict()
    assert (slopes["peptide"], slopes["n_samples"]) == (["DOWN", "ONCE", "UP"], [2, 1, 4])
    assert slopes["slope_log"] == [-1, None, 1]
    assert slopes["slope_index"] == [round(-math.log(2), 5), None, round(math.log(2), 5)]


def test_a_study_without_identifications_has_no_slopes():
    study = study_of(a=("a", 1))
    assert len(fit_slopes(peptide_amounts(study, {}), study, PeptideGroups())) == 0


@pytest.mark.parametrize(
    ("peptide", "proteins", "group"),
    [
        ("AM[+15.9949]K", "sp|P1|ONE", "special"),
        ("GK", "sp|P1|ONE", "spiked"),
        ("GK", "P2;P9", "background"),
        ("GK", "P1;P2", "ambiguous"),
        ("GK", "P10", "ungrouped"),
    ],
)
def test_groups_by_peptide_or_protein(tmp_path, peptide, proteins, group):
    (tmp_path / "g.csv").write_text(
        "peptide,protein,group\nAMK,,special\n,P1,spiked\n,P2,background"
    )
    assert read_groups(tmp_path / "g.csv").group_of(peptide, proteins) == group


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gene,group\nx,a", "no column 'peptide' or 'protein'"),
        ("protein,group\nP1,a\nP1,b", "row 3: 'P1' is in the group 'a'"),
        ("protein,group\nP1,", "row 2"),
    ],
)
def test_a_wrong_group_table_is_refused(tmp_path, text, cause):
    (tmp_path / "g.csv").write_text(text)
    with pytest.raises(FileError, match=cause):
        read_groups(tmp_path / "g.csv")
