import numpy as np
import pyarrow as pa
import pytest
from searches import made_up_msms, real_msms
from support import needs_real_data

from isoflow.identify.resolution import sign_of_low_resolution

RANDOM = np.random.default_rng(1)
PEPTIDES = [("".join(RANDOM.choice(list("GASPVTLNDEFY"), 12)), {}) for _ in range(40)]


def marked(msms, share):
    marks = pa.array(np.arange(len(msms)) < share * len(msms))
    return msms.set_column(msms.column_names.index("is_ion_trap"), "is_ion_trap", marks)


@pytest.mark.parametrize(("error", "is_low"), [(0.001, False), (0.015, False), (0.12, True)])
def test_the_peaks_tell_where_the_file_does_not(error, is_low):
    assert bool(sign_of_low_resolution(made_up_msms(*PEPTIDES, error=error))) == is_low


def test_the_files_word_counts_even_for_part_of_a_run():
    assert "marks 25%" in str(sign_of_low_resolution(marked(made_up_msms(*PEPTIDES), 0.25)))


def test_one_spectrum_proves_nothing():
    assert sign_of_low_resolution(made_up_msms(PEPTIDES[0], error=0.12)) is None


@needs_real_data
@pytest.mark.parametrize(("run", "is_low"), [("bsa3", True), ("lowinput_frac1", False)])
def test_real_runs_without_their_marks(run, is_low):
    assert bool(sign_of_low_resolution(marked(real_msms(run), 0))) == is_low
