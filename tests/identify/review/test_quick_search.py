"""The quick search must mean by a setting what the engines do."""

import numpy as np
import pytest
from drawn_digests import drawn_proteins
from searches import DEFAULTS, made_up_msms

from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.review.quick_search import Limits, quick_search
from isoflow.identify.review.sample import Sample
from isoflow.identify.review.search_space import joined

PROTEIN = "MASEDLFGHKQTYNVSEAKPLDGWRSSTTLEGFDAKVVNEGHLYA"
ACETYL, PHOSPHO, TMT = 42.010565, 79.966331, 229.162932
PROTEIN_ACETYL = {"variable_mods": "Acetyl (Protein N-term)"}


def search(peptide, shifts, proteins, work=1e9, **typed):
    settings = SearchSettings.parse(DEFAULTS | typed)
    sample, residues = Sample.of([made_up_msms((peptide, shifts))], settings), joined(proteins)
    return quick_search(sample, residues, settings, len(residues), Limits(work))


@pytest.mark.parametrize(
    ("peptide", "shifts", "typed", "is_found"),
    [
        ("MASEDLFGHK", {}, {}, True),
        ("ASEDLFGHK", {}, {}, True),
        ("VVNEGHLYA", {}, {}, True),
        ("SEDLFGHK", {}, {}, False),
        ("SEDLFGHK", {}, {"digest": "semi-specific"}, True),
        ("SSTTLEGFD", {}, {"digest": "semi-specific"}, True),
        ("STTLEGFD", {}, {"digest": "semi-specific"}, False),
        ("STTLEGFD", {}, {"digest": "non-specific"}, True),
        ("STTLEGFD", {}, {"digest": "non-specific", "min_peptide_length": "9"}, False),
        ("QTYNVSEAK", {}, {}, False),
        ("QTYNVSEAK", {}, {"enzyme": "Trypsin/P"}, True),
        ("KQTYNVSEA", {}, {"enzyme": "Lys-N"}, True),
        ("SSTTLEGFDAKVVNEGHLYA", {}, {"missed_cleavages": "1"}, True),
        ("SSTTLEGFDAKVVNEGHLYA", {}, {"missed_cleavages": "0"}, False),
        ("ASEDLFGHK", {0: ACETYL}, PROTEIN_ACETYL, True),
        ("SSTTLEGFDAK", {0: ACETYL}, PROTEIN_ACETYL, False),
        ("ASEDLFGHK", {0: ACETYL}, PROTEIN_ACETYL | {"fixed_mods": "TMT6plex (N-term)"}, True),
        ("SSTTLEGFDAK", {0: TMT, 10: TMT}, {"fixed_mods": "TMT6plex (K), TMT6plex (N-term)"}, True),
        ("SSTTLEGFDAK", {10: 4.0085}, {"fixed_mods": "+4.0085 (C-term)"}, True),
        ("VVNEGHLYA", {8: -0.984}, {"variable_mods": "Amidated (Protein C-term)"}, True),
        ("SSTTLEGFDAK", dict.fromkeys(range(3), PHOSPHO), {"variable_mods": "Phospho (ST)"}, True),
        ("SSTTLEGFDAK", dict.fromkeys(range(4), PHOSPHO), {"variable_mods": "Phospho (ST)"}, False),
        ("ASEDLFGHK", {1: ACETYL + PHOSPHO}, {"variable_mods": "Phospho (S), Acetyl (S)"}, False),
    ],
)
def test_the_settings_decide_which_peptides_are_tried(peptide, shifts, typed, is_found):
    hits = search(peptide, shifts, [PROTEIN], **typed).hits
    is_right = hits.start[0] == PROTEIN.index(peptide) + 1 and not hits.is_decoy[0]
    assert (is_right and hits.score[0] > 10) == is_found


def test_a_decoy_is_reversed_between_its_ends():
    hits = search("SADFGELTTSK", {}, [PROTEIN]).hits
    assert (hits.is_decoy[0], hits.start[0]) == (True, PROTEIN.index("SSTTLEGFDAK") + 1)


def test_a_search_stops_where_its_work_is_spent():
    proteins = [*drawn_proteins(), PROTEIN]
    whole = search("SSTTLEGFDAK", {}, proteins)
    half = search("SSTTLEGFDAK", {}, proteins, whole.work / 2)
    assert half.reached == pytest.approx(whole.reached / 2, rel=0.1)
    assert np.all(half.hits.score < whole.hits.score)
