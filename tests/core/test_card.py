"""A card's arrays against numpy's."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest

from isoflow.core.errors import GpuMemoryError
from isoflow.core.gpu.pieces import halves, in_fitting_pieces
from isoflow.core.gpu.stand_in import StandInCard

SIZES = [0, 1, 2, 31, 32, 33, 1025, 5000]


@pytest.fixture(params=SIZES)
def values(request):
    return np.random.default_rng(request.param).integers(0, 4, request.param).astype(np.int32)


def test_sums(card, values):
    placed = card.put(values)
    assert card.cumulate(placed) == values.sum()
    assert np.array_equal(card.get(placed), values.cumsum())


def test_flags(card, values):
    assert np.array_equal(card.get(card.flatnonzero(card.put(values))), np.flatnonzero(values))


def test_equal_values_keep_their_order(card, values):
    order = card.argsort(card.put(values.astype(float)))
    assert np.array_equal(card.get(order), np.argsort(values, kind="stable"))


def test_rows_are_taken_from_a_slice(card, values):
    table = np.arange(18, dtype=np.float32).reshape(6, 3)
    taken = card.take(card.put(table)[2:], card.put(values.astype(np.int64)))
    assert np.array_equal(card.get(taken), table[2:][values])


def test_an_array_of_the_host_is_refused():
    card = StandInCard(makes_ptx=True)
    with pytest.raises(TypeError, match="host"):
        card.take(np.ones(3), card.zeros(1, np.int64))


def test_work_that_does_not_fit_beside_other_work_waits_to_be_alone():
    card, is_holding, has_failed = StandInCard(capacity=100), Event(), Event()

    def hold():
        held = card.empty(80, np.uint8)
        is_holding.set()
        has_failed.wait()
        return len(held)

    def work():
        try:
            return len(card.empty(80, np.uint8))
        finally:
            has_failed.set()

    with ThreadPoolExecutor() as pool:
        other = pool.submit(card.in_turn, hold)
        is_holding.wait()
        assert card.in_turn(work) == other.result() == 80


def test_a_failed_attempt_gives_its_memory_back():
    card = StandInCard(capacity=100)

    def work(rows):
        held = [card.empty(len(rows), np.uint8) for _ in range(2)]
        return rows, len(held)

    pieces = in_fitting_pieces(work, list(range(200)), halves)
    assert [rows for rows, _ in pieces] == [list(range(n, n + 50)) for n in range(0, 200, 50)]
    assert card.memory.used == 0
    with pytest.raises(GpuMemoryError):
        in_fitting_pieces(lambda rows: card.empty(101, np.uint8), [1, 2, 3], halves)
