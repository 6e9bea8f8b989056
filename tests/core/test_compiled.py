import subprocess
import sys

PROBE = """
import sys
from isoflow import detect_features
from isoflow.nn.dense import _forward
features = detect_features(sys.argv[1])
print(len(features), len(_forward.stats.cache_hits), len(_forward.stats.cache_misses))
"""


def test_a_second_start_compiles_nothing_and_finds_the_same(small_run):
    command = [sys.executable, "-c", PROBE, small_run]
    first, second = (subprocess.check_output(command, text=True).split() for _ in range(2))
    assert int(first[0]) > 50
    assert second == [first[0], "1", "0"]


def test_numba_is_imported_only_when_a_loop_runs():
    probe = (
        "import sys, isoflow.spectra.reader, isoflow.detectors.run; print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "False\n"
