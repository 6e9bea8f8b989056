from dataclasses import replace

import pytest
from known_truth.designs import DEEPISO_SERIES
from known_truth.series import KnownSeries
from known_truth.spiking import spike_run
from support import REAL_DATA, needs_real_data, read_map, read_tsv

from isoflow.simulate.series import Mixture

SMALL = replace(DEEPISO_SERIES, replicates=2, proteins=40, unknown_proteins=120, seed=7)


def simulated():
    return Mixture.random(SMALL).measure(SMALL)


def spiked():
    run = read_map(next(REAL_DATA.glob("runs/ltqft_1.*")))
    return spike_run(run, read_tsv(REAL_DATA / "psms" / "ltqft_1.tsv"), SMALL)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [simulated, pytest.param(spiked, marks=needs_real_data)])
def test_a_series_like_deepisos_is_recovered_from_its_maps(lattice, runs):
    series = KnownSeries.detect(runs(), lattice, threads=2)
    figures = series.metrics()
    assert max(figures[f"error_{group}"] for group in ("rising", "falling", "steady")) <= 0.03
    assert figures["spiked_near"] >= 0.9
    assert figures["complete"] >= 0.95
    assert figures["absentees_with_value"] <= 0.02
    assert 0.88 <= figures["within_two_errors"] <= 0.99
    assert figures["mbr_values"] > 1000
    assert figures["mbr_false_share"] <= 0.015
