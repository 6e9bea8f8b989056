"""The sequencer reads b and y ions, which ETD does not give."""

from pathlib import Path

import pytest
from peak_lists import PLAIN, ladder

from isoflow.denovo.annotation import describe_candidates
from isoflow.denovo.run import sequence_run
from isoflow.denovo.spectra import UnsuitableSpectraError, high_resolution_spectra
from isoflow.peptides.activation import Activation
from isoflow.spectra.msms import build_msms
from isoflow.spectra.spectrum import Spectrum


def scans(*activations):
    mz, intensity, (precursor,) = ladder("LVNELTEFAK")
    about = {"precursor_mz": precursor.mz, "precursor_charge": precursor.charge}
    return build_msms(
        [
            Spectrum(
                str(activation), n, 2, 1.0, mz, intensity, True, activation=activation, **about
            )
            for n, activation in enumerate(activations)
        ]
    )


def test_etd_scans_are_left_out_and_counted(model):
    candidates = sequence_run(scans(*Activation), model, PLAIN, n_ion_trap=0)
    assert candidates["native_id"].to_pylist() == [Activation.COLLISION, Activation.ETHCD]
    assert "2 of 2 spectra sequenced" in describe_candidates(candidates)
    assert "1 ETD scans were left out" in describe_candidates(candidates)


def test_a_run_of_etd_alone_is_refused():
    with pytest.raises(UnsuitableSpectraError, match=r"run\.mzML.*all ETD.*Search a database"):
        high_resolution_spectra(Path("run.mzML"), scans(Activation.ETD))
