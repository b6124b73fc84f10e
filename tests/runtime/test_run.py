"""Work units on threads."""

import threading
import time

import pytest

from gridrank.runtime.run import UNITS_IN_FLIGHT_PER_THREAD, Run


@pytest.mark.parametrize("threads", [1, 2, 3, 16])
@pytest.mark.parametrize("unit_count", [0, 1, 2, 7, 100])
def test_each_unit_runs_once_and_comes_back_in_order(threads, unit_count):
    def work(ran, unit):
        time.sleep(unit * 7 % 3 / 2000)  # so that later units overtake earlier ones
        ran.append((unit, threading.get_ident()))
        return unit * unit

    ran = []
    assert list(Run(threads).map(work, ran, unit_count)) == [n * n for n in range(unit_count)]
    assert sorted(unit for unit, _ in ran) == list(range(unit_count))
    assert len({thread for _, thread in ran}) <= threads


@pytest.mark.parametrize("threads", [2, 5])
def test_as_many_units_run_at_once_as_there_are_threads(threads):
    meeting = threading.Barrier(threads, timeout=30)
    arrivals = Run(threads).map(lambda barrier, _: barrier.wait(), meeting, threads)
    assert sorted(arrivals) == list(range(threads))


def test_a_reader_that_stops_leaves_the_later_units_unrun():
    ran = []
    parts = Run(2).map(list.append, ran, 1000)
    next(parts)
    parts.close()
    assert 1 <= len(ran) <= 2 * UNITS_IN_FLIGHT_PER_THREAD


@pytest.mark.parametrize("failing", range(4))
def test_an_error_in_any_unit_reaches_the_caller(failing):
    def work(_, unit):
        time.sleep(0.001)
        return 1 / (unit - failing)

    with pytest.raises(ZeroDivisionError):
        list(Run(2).map(work, None, 20))
