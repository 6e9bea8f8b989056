"""The search of drawn ETD and EThcD spectra, alone and beside collisions."""

import numpy as np
import pandas as pd
import pytest
from known_truth.chimeras import Chimeras
from known_truth.studies import rescored
from searches import engine

from isoflow.identify.engines import Resources
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.tables import PSMS, confident_targets
from isoflow.identify.search.run import search_run
from isoflow.peptides.activation import Activation


def search(run, folder):
    (fasta := folder / "db.fasta").write_text(run.fasta)
    return search_run(engine("sage", Resources(fasta)), run.msms, Confidence(), fasta, run.features)


def findable(run):
    """How many of the picked precursors are in the FASTA."""
    return run.ions.nlargest(len(run.ions) // 3, "intensity").in_fasta.sum()


def test_an_etd_run_is_recalibrated_on_its_c_and_z_ions(tmp_path):
    run = Chimeras.draw(600, 4, offset_ppm=25, activations=(Activation.ETD,))
    psms = search(run, tmp_path)
    assert PSMS.metadata(psms).search.first_pass.fragment_error.value == pytest.approx(25, abs=1)
    primary = confident_targets(psms).to_pandas().query("kind == 'primary'")
    assert run.are_right(primary).sum() > 0.75 * findable(run)


@pytest.mark.slow
def test_a_run_that_fragments_each_precursor_in_every_way(tmp_path):
    run = Chimeras.draw(2000, 5, activations=tuple(Activation))
    hits, activation = search(run, tmp_path), {s.native_id: s.activation for s in run.spectra}
    psms = confident_targets(rescored(hits, run.features, 0.05)).to_pandas()
    psms = psms.assign(activation=psms.native_id.map(activation), is_right=run.are_right(psms))
    right = psms.groupby("activation").is_right
    assert (1 - right.mean() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / right.size())).all()
    found = psms.query("kind == 'primary' and is_right").activation.value_counts()
    assert all(found[name] > 0.8 * findable(run) for name in Activation)

    # A feature's scans of another activation lack these ions, which must not count against them.
    hits, names = hits.to_pandas(), PSMS.metadata(hits).subscores
    coelution = pd.Series(np.stack(hits.subscores)[:, names.index("coelution")])
    followed = coelution[run.are_right(hits) & (coelution != 0)]
    assert (followed.groupby(hits.native_id.map(activation)).median() > 0.2).all()
