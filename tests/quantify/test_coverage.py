import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.quantify.abundances.coverage import are_covered
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.spectra.coverage import COVERAGE

RUNS = pa.Table.from_pylist([{"reference": "r", "curve_rt": [0.0], "curve_shift": [0.0]}] * 2)


def regions(voltages, rt_end, mz_high):
    limits = {"rt_start": 0, "rt_end": rt_end, "mz_low": 400, "mz_high": mz_high}
    return COVERAGE.build(pd.DataFrame({"faims_cv": voltages}).assign(**limits))


def test_a_feature_needs_its_voltage_its_isotopes_and_its_whole_peak():
    usual = {"mz": 600, "charge": 2, "faims_cv": -45, "rt_start": 9, "rt_end": 10, "reference": "r"}
    cases = [
        ({}, True),
        ({"faims_cv": -65}, False),
        ({"mz": 849.8}, False),
        ({"mz": 847}, True),
        ({"rt_start": 19.5, "rt_end": 20.5}, False),
        ({"rt_start": 25, "rt_end": 26, "reference": "another"}, True),
        ({"rt_start": -0.5, "rt_end": 0.5}, True),  # both runs cut it alike
    ]
    features, values = pd.DataFrame([usual | own for own, _ in cases]), np.ones((len(cases), 2))
    consensus = ConsensusFeatures(["a", "b"], features, values, values.astype(int), values * np.nan)
    found = are_covered(consensus, RUNS, [regions([-45, -65], 30, 1500), regions([-45], 20, 850)])
    assert found.tolist() == [[True, is_covered] for _, is_covered in cases]
    assert np.isnan(consensus.within(found).abundance).tolist() == (~found).tolist()
