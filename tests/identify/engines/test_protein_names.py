"""Proteins whose names look like those of decoys, from the search to the study's groups."""

import numpy as np
import pytest
from searches import engine, features_of, made_up_msms, needs_comet

from isoflow.identify.engines import Resources
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.search.run import search_run
from isoflow.peptides.proteins.database import Database

NAMES = ["Rev-GFP", "rev_HIV", "prev_1", "DECOY_R3", "Con-A", *(f"P{n}" for n in range(12))]


@pytest.mark.parametrize("name", ["sage", pytest.param("comet", marks=needs_comet)])
def test_they_are_identified_as_targets(name, tmp_path):
    rng = np.random.default_rng(0)
    proteins = {n: "".join(rng.choice(list("ADEFGHLNSTVY"), 11)) + "K" for n in NAMES}
    fasta = tmp_path / "db.fasta"
    fasta.write_text("".join(f">{n}\n{sequence}\n" for n, sequence in proteins.items()))
    msms = made_up_msms(*((sequence, {}) for sequence in [*proteins.values(), "W" * 15]))
    psms = search_run(engine(name, Resources(fasta)), msms, Confidence(), tmp_path / "run")
    hits = match_psms(psms, features_of(msms), msms)
    found = control_fdr(lambda: [hits], Database.read(fasta), Thresholds())
    groups = found.identifications.groups.to_pandas().query("passes and not is_contaminant")
    assert set(groups.protein) == set(NAMES)
