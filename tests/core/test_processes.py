import os
import signal
import time

import pytest

from isoflow.core import processes
from isoflow.core.errors import FileError
from isoflow.core.processes import in_processes


def test_a_host_program_is_never_forked():
    assert set(in_processes(lambda _: os.getpid(), range(4), 4)) == {os.getpid()}


@pytest.mark.usefixtures("forking")
def test_results_come_in_order_from_several_processes():
    found = list(in_processes(lambda n: (n, os.getpid(), bytes(3_000_000)), range(7), 3))
    assert [n for n, _, _ in found] == list(range(7))
    assert len({process for _, process, _ in found} - {os.getpid()}) == 3


@pytest.mark.usefixtures("forking")
def test_an_error_arrives_as_itself_and_no_process_is_left():
    def fail_at_two(number):
        if number == 2:
            raise FileError("run.mzML", "it is damaged", "Copy it again")
        return os.getpid()

    results = in_processes(fail_at_two, range(100), 2)
    children = [next(results), next(results)]
    with pytest.raises(FileError, match=r"run\.mzML: it is damaged"):
        next(results)
    for child in children:
        with pytest.raises(ProcessLookupError):
            os.kill(child, 0)


@pytest.mark.usefixtures("forking")
def test_a_killed_process_counts_as_a_lack_of_memory():
    with pytest.raises(MemoryError):
        list(in_processes(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(2), 2))


@pytest.mark.usefixtures("forking")
def test_processes_work_ahead_only_as_far_as_their_results_have_room(tmp_path, monkeypatch):
    def begun(number):
        (tmp_path / str(number)).touch()
        return bytes(2 * processes.PIPE_BYTES)

    # Each has room for two results, and works on a third. The first process has given up one.
    monkeypatch.setattr(processes, "WAITING_BYTES", 2 * 5 * processes.PIPE_BYTES)
    results, expected = in_processes(begun, range(20), 2), {0, 1, 2, 3, 4, 5, 6}
    next(results)
    deadline = time.monotonic() + 60
    while len(list(tmp_path.iterdir())) < len(expected) and time.monotonic() < deadline:
        time.sleep(0.01)
    time.sleep(0.2)
    assert {int(path.name) for path in tmp_path.iterdir()} == expected
    assert len(list(results)) == 19
