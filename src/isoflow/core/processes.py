"""Sharing work that holds Python's lock among copies of this process.

A copy inherits all that the process holds, such as a search index, so only results are pickled.
"""

import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, BinaryIO, NoReturn, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
PIPE_BYTES = 1 << 20
NICENESS = 5  # the original serves all its copies, so it should not wait for a core
WAITING_BYTES = 48 << 20  # of results that have not been taken, in all processes together

_may_fork = False


def allow_forking() -> None:
    """Let work be forked. Only our command does, as a copy of a host program could deadlock."""
    global _may_fork
    _may_fork = sys.platform == "linux"


def usable_processes(wanted: int) -> int:
    """How many of the `wanted` processes may run, which is 1 unless forking is allowed."""
    return max(wanted, 1) if _may_fork else 1


def in_processes(
    function: Callable[[Item], Result], items: Sequence[Item], processes: int
) -> Generator[Result, None, None]:
    """The results in order. The processes work only a little ahead of their being taken.

    Raises:
        MemoryError: a process was killed, as the kernel does when memory runs out.
    """
    if (count := min(usable_processes(processes), len(items))) < 2:
        yield from map(function, items)
        return
    pipes, children = list[BinaryIO](), []
    try:
        for first in range(count):
            ours, theirs = _pipe()
            pipes.append(ours)
            with theirs:
                if not (child := os.fork()):
                    _serve(function, items[first::count], theirs, pipes, WAITING_BYTES // count)
            children.append(child)
        yield from (_received(pipes[number % count]) for number in range(len(items)))
    finally:
        for child in children:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        for pipe in pipes:
            pipe.close()


def _pipe() -> tuple[BinaryIO, BinaryIO]:
    import fcntl

    reading, writing = os.pipe()
    with suppress(OSError):
        fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")


def _serve(
    function: Callable[[Item], Any],
    items: Sequence[Item],
    pipe: BinaryIO,
    others: list[BinaryIO],
    room: int,
) -> NoReturn:
    """Send each result down the pipe, and exit. Returning would tidy up the original's files."""

    def send(message: bytes) -> int:
        pipe.write(message)
        pipe.flush()
        return len(message)

    try:
        with suppress(OSError):
            os.nice(NICENESS)
        for other in others:  # so that sending fails once the original is gone
            other.close()
        sender, unsent = ThreadPoolExecutor(1), deque[Future[int]]()
        for item in items:
            unsent.append(sender.submit(send, message := _outcome(function, item)))
            room -= len(message)
            while unsent and (room < 0 or unsent[0].done()):
                room += unsent.popleft().result()
        sender.shutdown()
    finally:
        os._exit(0)


def _outcome(function: Callable[[Item], Any], item: Item) -> bytes:
    try:
        return pickle.dumps((function(item), None), protocol=5)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # as a Rust library's panic is
        return pickle.dumps((None, _portable(error)))


def _portable(error: BaseException) -> BaseException:
    with suppress(Exception):
        copy: BaseException = pickle.loads(pickle.dumps(error))
        return copy
    return RuntimeError(repr(error))


def _received(pipe: BinaryIO) -> Any:
    try:
        result, error = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        raise MemoryError("one of the task's processes was killed") from None
    if error:
        raise error
    return result
