import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from isoflow.export.decimals import as_text

ROUNDED = st.builds(round, st.floats(-1e16, 1e16), st.integers(0, 7))


@given(st.lists(ROUNDED | st.floats(allow_nan=False), max_size=3))
def test_any_number_reads_back_exactly(numbers):
    assert list(map(float, as_text(pa.array(numbers, pa.float64())).to_pylist())) == numbers


def test_numbers_are_as_short_as_they_can_be():
    numbers = pa.array([0, -0.05, 1000, 445.120025, 12345678901234, 0.000001])
    expected = ["0", "-0.05", "1000", "445.120025", "12345678901234", "0.000001"]
    assert as_text(numbers).to_pylist() == expected
