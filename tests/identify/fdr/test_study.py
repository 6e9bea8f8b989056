"""The three levels, on hits that are written out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from known_truth.features import match_table

from isoflow.identify.fdr.levels import DECOYS, OWN_Q, PROBABILITIES, fdr_warnings, summary_line
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.psms.metadata import Filter, PsmMetadata, Rule, Score
from isoflow.peptides.proteins.database import Database
from isoflow.simulate.peptides import random_peptide

RNG = np.random.default_rng(0)
NAMES = [random_peptide(RNG) for _ in range(1200)]
GOOD = [(name, f"P{n}", 50.0 + n / 100) for n, name in enumerate(NAMES[:300])]
NOISE = [(name, f"{'DECOY_' * (n % 2)}N{n}", 9 - n / 100) for n, name in enumerate(NAMES[900:])]
SEARCHED = PsmMetadata(Score.MASCOT, Filter(Rule.DECOYS), has_decoys=True)


def run(rows, metadata=SEARCHED, **columns):
    frame = pd.DataFrame(rows, columns=["peptide", "proteins", "score"]).assign(**columns)
    return match_table(frame.assign(is_decoy=frame.proteins.str.startswith("DECOY_")), metadata)


class Controlled:
    def __init__(self, *runs, database=None, **thresholds):
        found = control_fdr(lambda: runs, database or Database(), Thresholds(**thresholds))
        self.peptides = found.identifications.peptides.to_pandas().set_index("peptide")
        self.groups = found.identifications.groups.to_pandas().set_index("protein")
        self.runs = [hits.to_pandas() for hits in found.runs]
        self.levels, self.warnings = found.levels, list(fdr_warnings(found.levels, found.unmapped))
        self.passing = set(self.groups.index[self.groups.passes])


@pytest.fixture
def database(tmp_path):
    def read(fasta, contaminants=None):
        for name, text in (("own", fasta), ("added", contaminants)):
            (tmp_path / name).write_text(text or "")
        return Database.read(fasta and tmp_path / "own", contaminants and tmp_path / "added")

    return read


def test_short_runs_are_pooled():
    found = Controlled(*(run(GOOD[n::10] + NOISE[1:][n::10]) for n in range(10)))
    assert all(hits.passes.sum() >= 30 for hits in found.runs)
    assert found.levels[0].bound == 0.01
    assert found.runs[0].q.min() == pytest.approx(1 / 300)


@pytest.mark.parametrize("score", [Score.MASCOT, Score.EXPECTATION])
def test_a_run_with_scores_on_another_scale_is_not_emptied(score):
    low = [(peptide, protein, score / 100) for peptide, protein, score in GOOD[150:] + NOISE]
    found = Controlled(run(GOOD[:150] + NOISE), run(low, replace(SEARCHED, score=score)))
    assert {protein for _, protein, _ in GOOD} <= found.passing


def test_a_blank_with_another_score_neither_leads_nor_spoils_the_bound():
    blank = run(
        [("AAAK", "X", 9), ("CCCK", "Y", 8), ("DDDK", "DECOY_Z", 1)],
        replace(SEARCHED, score=Score.OF_FILE),
    )
    found = Controlled(run(GOOD), blank)
    assert found.peptides.score["AAAK"] < found.peptides.score.quantile(0.05)
    assert found.levels[0].bound == 0.01


@pytest.mark.parametrize("replicates", [1, 12, 150])
def test_replicates_do_not_tighten_a_bound(replicates):
    found = Controlled(*[run(GOOD[:10] + NOISE[1:20])] * replicates)
    assert [level.bound for level in found.levels] == pytest.approx([0.1] * 3)


@pytest.mark.parametrize("replicates", [1, 12])
@pytest.mark.parametrize("noise", [[], NOISE[1:40]], ids=["alone", "among noise"])
def test_a_lone_hit_does_not_pass_however_often_it_recurs(noise, replicates):
    found = Controlled(*[run(GOOD[:1] + noise)] * replicates)
    assert summary_line(found.levels) == "No identification passes"


def test_a_purified_protein_has_the_bound_of_its_peptides():
    found = Controlled(run([(peptide, "A", score) for peptide, _, score in GOOD[:20]] + NOISE[1:]))
    assert found.passing == {"A"}
    assert found.groups.q["A"] == pytest.approx(0.05)
    assert summary_line(found.levels).endswith("; 1 protein group at an FDR of at most 5%")


def test_a_bound_of_100_percent_is_not_stated():
    found = Controlled(run(GOOD[:1], PsmMetadata(has_decoys=True)))
    assert summary_line(found.levels).endswith("; 1 protein group with no estimate of the FDR")


def test_what_fails_at_the_protein_level_keeps_its_q_values():
    deep = [(name, f"P{n % 300}", 40.0) for n, name in enumerate(NAMES[300:900])]
    doubtful = [(f"{'AG' * (n + 3)}K", f"{'DECOY_' * (n < 5)}X{n}", 30.0 - n) for n in range(6)]
    hits = run(GOOD + deep + doubtful + NOISE[1:])
    found, last = Controlled(hits), doubtful[-1][0]
    assert found.groups.q["X5"] == pytest.approx(6 / 301, rel=0.03)
    assert found.peptides.q[last] <= 0.01
    assert not found.groups.passes["X5"]
    assert not found.peptides.is_donor[last]
    psm = found.runs[0].set_index("peptide").loc[last]
    assert (psm.is_confident, psm.passes, psm.protein_q) == (True, False, found.groups.q["X5"])
    assert Controlled(hits, protein=0.05).peptides.passes[last]


@pytest.mark.parametrize("decoy", ["EDGTPEPSK", "SEDGTPEPK", "KEDGTPEPS"])
def test_a_decoy_that_its_own_target_beats_does_not_count_but_is_a_donor(decoy):
    found = Controlled(run([*GOOD, ("SPEPTGDEK", "A", 99), (decoy, "DECOY_A", 98)]))
    assert found.levels[1].decoys == 0
    assert found.peptides.q.min() == pytest.approx(1 / 301)
    assert found.peptides.is_donor[decoy]


def test_a_protein_and_its_decoy_compete():
    pairs = [("AAAK", "sp|A|X", 99), ("CCCK", "DECOY_A", 98), ("DDDK", "B", 96)]
    found = Controlled(run([*GOOD, *pairs, ("EEEK", "DECOY_B", 97)]))
    assert found.groups.q[["DECOY_A", "B"]].tolist() == [1, 1]
    assert found.groups.q["sp|A|X"] == pytest.approx(2 / 301)
    assert found.peptides.is_donor["CCCK"]


def test_groups_are_few_and_quantified_by_their_own_peptides():
    rows = {"AK": "A;B;S", "CK": "A;B", "DK": "A;B;C", "EK": "C", "FK": ""}
    rows |= {"GK": "L", "HK": "L;M", "MK": "L;M", "NK": "M;R", "PK": "M;R", "QK": "R"}
    found = Controlled(run([(peptide, names, 9) for peptide, names in rows.items()]))
    assert found.groups.unique_peptides.map(list).to_dict() == {
        "A;B": ["AK", "CK"],
        "C": ["EK"],
        "L": ["GK", "HK", "MK"],
        "R": ["NK", "PK", "QK"],
    }
    assert found.peptides.passes.all()
    assert found.levels[2].bound == 0.25


def test_two_isoforms_do_not_fail_on_a_poor_peptide_each():
    decoys = [(f"{'AG' * (n + 3)}K", f"DECOY_X{n}", 30.0) for n in range(4)]
    rows = [("AAAK", "A;B", 99), ("CCCK", "A", 20), ("DDDK", "B", 20)]
    found = Controlled(run(GOOD + decoys + rows), psm=0.05, peptide=0.05)
    assert list(found.groups.unique_peptides["A;B"]) == ["AAAK", "CCCK", "DDDK"]
    assert "A;B" in found.passing


def test_the_fasta_decides_the_proteins_and_takes_i_for_l(database):
    fasta = ">sp|P1|A_HUMAN First one OS=Homo sapiens GN=ONE PE=1\nAAIDEKGGGGGKCCCCCCCK\n"
    fasta += ">TWIN\nAALDEKWWWWWK\n>b;a Odd\nHHHHHK\n>c;a\nYYYYYK\n"
    rows = [("AAIDEK", "P1"), ("AALDEK", "TWIN"), ("GGGGGK", "P1"), ("WWWWWK", "TWIN")]
    rows += [("HHHHHK", "a;b"), ("YYYYYK", "a;c"), ("FFFFFK", "ELSEWHERE")]
    found = Controlled(run([(*row, 9) for row in rows]), database=database(fasta))
    assert found.passing == {"sp|P1|A_HUMAN", "TWIN", "b%3Ba", "c%3Ba", "ELSEWHERE"}
    assert set(found.peptides.proteins[["AAIDEK", "AALDEK"]]) == {"TWIN;sp|P1|A_HUMAN"}
    first = found.groups.loc["sp|P1|A_HUMAN"]
    assert (first.gene, first.description, first.coverage) == ("ONE", "First one", 0.6)
    assert list(first.unique_peptides) == ["GGGGGK"]
    assert found.levels[1].accepted == 6
    (warning,) = found.warnings
    assert "1 of 6 sequences, such as FFFFFK, are not in the FASTA" in warning


def test_a_decoy_that_is_a_targets_twin_is_no_decoy():
    found = Controlled(run([("AAIK", "A", 9), ("AALK", "DECOY_B", 8), *GOOD]))
    assert not found.peptides.is_decoy.any()
    assert found.peptides.proteins["AAIK"] == "A"


@pytest.mark.parametrize("fasta", [None, ">A\nAAAK\n>B\nCCCK\n>C\nDDDK\n"])
def test_contaminants_by_name_and_by_fasta(database, fasta):
    rows = [("AAAK", "A", 9), ("CCCK", "B", 9), ("DDDK", "CON__P1", 9)]
    found = Controlled(run(rows), database=database(fasta, ">KERATIN\nMCCCKR\n"))
    assert found.peptides.is_contaminant.to_dict() == {"AAAK": False, "CCCK": True, "DDDK": True}
    assert found.groups.is_contaminant.sum() == 2
    assert found.warnings == []


def test_a_protein_that_is_only_named_like_a_contaminant_or_decoy_is_neither(database):
    rows = [("AAAK", "Con-A", 9), ("CCCK", "Rev-GFP", 9), ("DDDK", "DECOY_HIV", 9)]
    rows += [("EEEK", "DECOY_GFP", 10)]
    proteins = database(">Con-A\nAAAK\n>Rev-GFP\nCCCK\n>rev_HIV\nDDDK\n")
    found = Controlled(run(GOOD + rows), database=proteins)
    assert {"Con-A", "Rev-GFP", "rev_HIV"} <= found.passing
    assert not found.groups.is_contaminant.any()
    hits = found.runs[0].set_index("peptide")
    assert hits.is_decoy[["DDDK", "EEEK"]].tolist() == [False, True]


def test_without_decoys_the_files_q_values_decide():
    rows = [("AAAK", "A", 1), ("CCCK", "A", 1), ("DDDK", "B", 1)]
    hits = run(rows, {"source": "one"}, peptide_q=[0.001, 0.02, 0.002], protein_q=[0, 0, 0.03])
    found = Controlled(hits, hits)
    assert found.peptides.passes.to_dict() == {"AAAK": True, "DDDK": False, "CCCK": False}
    assert found.groups.q.to_dict() == {"A": 0, "B": 0.03}
    assert [level.estimated_from for level in found.levels[1:]] == [[OWN_Q]] * 2


def test_q_values_of_separate_files_are_raised_for_what_only_one_has():
    runs = [
        run([*GOOD[:50], (NAMES[500 + n], f"X{n}", 1)], {"source": n}, peptide_q=0, protein_q=0.008)
        for n in range(10)
    ]
    assert Controlled(*runs).passing == {protein for _, protein, _ in GOOD[:50]}


def test_without_decoys_probabilities_decide():
    found = Controlled(run(GOOD[:102], None, pep=[0.001] * 100 + [0.6, 0.7]))
    assert len(found.passing) == 101
    assert found.groups.q["P100"] == pytest.approx(0.7 / 101)
    assert found.levels[2].estimated_from == [PROBABILITIES]


def test_a_simple_sample_is_not_emptied_by_its_files_q_values():
    found = Controlled(run(GOOD[:3], None, peptide_q=0.02, protein_q=[0.5, 0.5, 0.9]))
    assert found.passing == {"P0", "P1"}
    assert [level.bound for level in found.levels] == [0.01, 0.02, 0.5]


def test_with_nothing_to_go_by_all_pass_with_a_warning_and_flags():
    found = Controlled(run([("AAAK", "A", 1), ("CCCK", "A", 1), ("DDDK", "B", 1)], None, q=0.001))
    assert found.groups.is_single_peptide.to_dict() == {"A": False, "B": True}
    assert found.groups.passes.all()
    assert found.groups.q.isna().all()
    assert found.warnings[0].startswith("The protein FDR is not controlled:")


def test_a_filtered_run_lacks_decoys_by_chance_only_if_it_is_short():
    filtered = PsmMetadata()
    with_decoys = run(GOOD + NOISE[1:8:2], replace(filtered, has_decoys=True))
    others = [(name, f"Q{n}", 50) for n, name in enumerate(NAMES[300:900])]
    short, long = (Controlled(with_decoys, run(others[:n], filtered)) for n in (30, 600))
    assert (short.levels[2].estimated_from, short.warnings) == ([DECOYS], [])
    assert "not controlled for 600 protein groups" in long.warnings[0]
