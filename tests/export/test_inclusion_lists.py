import pandas as pd
import pytest

from isoflow.export.inclusion_lists import write_thermo_lists


@pytest.mark.parametrize(
    ("voltage", "heading", "cell"), [(None, "", ""), (-45, ",FAIMS CV (V)", ",-45")]
)
def test_both_method_editors_get_their_headings(tmp_path, voltage, heading, cell):
    target = {"mz": 500.123456, "charge": 2, "rt_start": 10.004, "rt_end": 10.5, "ion_id": 7}
    write_thermo_lists(pd.DataFrame([target | {"faims_cv": voltage}]), tmp_path)
    assert (tmp_path / "inclusion_list.thermo.csv").read_bytes().decode() == (
        f"Compound,Formula,Adduct,m/z,z,t start (min),t stop (min){heading}\r\n"
        f"ion 7,,(no adduct),500.12346,2,10.0,10.5{cell}\r\n"
    )
    header, row = (tmp_path / "inclusion_list.q_exactive.csv").read_text().splitlines()
    assert header.startswith("Mass [m/z],Formula [M],Formula type,Species,CS [z],Polarity,Start")
    assert row == "500.12346,,,,2,Positive,10.0,10.5,,,,ion 7"
