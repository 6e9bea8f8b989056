import numpy as np
import pytest
from pyopenms import CoarseIsotopePatternGenerator, EmpiricalFormula
from pyteomics.mass import std_aa_mass

from isoflow.peptides.isotopes import isotope_envelopes
from isoflow.peptides.masses import RESIDUE_MASSES


@pytest.mark.parametrize("atoms", [(50, 71, 13, 12, 0), (254, 377, 65, 75, 6)])
def test_envelopes_agree_with_openms(atoms):
    formula = EmpiricalFormula("C{}H{}N{}O{}S{}".format(*atoms))
    pattern = formula.getIsotopeDistribution(CoarseIsotopePatternGenerator(14))
    expected = [peak.getIntensity() for peak in pattern.getContainer()]
    shares, shifts = isotope_envelopes(np.array([atoms], float), 14)
    assert shares[0, :8] == pytest.approx(expected[:8], abs=0.003)
    assert shifts[0, :2] == pytest.approx([0, 1.0028], abs=2e-4)


def test_residue_masses_are_those_of_pyteomics():
    assert pytest.approx(std_aa_mass, abs=1e-9) == RESIDUE_MASSES
