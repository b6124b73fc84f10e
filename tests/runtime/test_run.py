"""Work units on threads and in processes, and the tasks that a cluster makes of them."""

import operator
import os
import threading
import time

import psutil
import pytest

from gridload.errors import ComputationError
from gridrank.runtime.processes import Processes
from gridrank.runtime.run import UNITS_IN_FLIGHT_PER_THREAD, Run, Tree
from gridrank.runtime.tasks import next_span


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


def paired(earlier, later):
    return earlier, later


@pytest.mark.parametrize("unit_count", [1, 2, 7, 64, 101])
@pytest.mark.parametrize("unit_s", [None, 1e-4, 0.04, 0.3, 5])
def test_tasks_of_any_length_make_the_same_tree(unit_count, unit_s):
    tree, first = Tree(paired), 0
    while first < unit_count:
        span = next_span(first, unit_count, unit_s, places=4)
        tree.add(len(span), Run().reduce(operator.add, first, len(span), paired))
        first = span.stop
    assert tree.total() == Run(3).reduce(operator.add, 0, unit_count, paired)


def test_a_task_takes_about_a_second_until_the_end_is_near():
    for unit_s in (0.001, 0.02, 0.3):
        assert 0.7 < len(next_span(4096, 100_000, unit_s, places=4)) * unit_s < 1.42
    assert len(next_span(4096, 4096 + 32, 0.02, places=4)) == 8


def test_processes_give_results_and_faults_and_do_not_stay():
    run, others = Run(workers=Processes(2)), psutil.Process().children()
    assert list(run.map(print, "This must not get among the results:", 3)) == [None] * 3
    with pytest.raises(ZeroDivisionError):
        list(run.map(operator.truediv, 1, 1))
    with pytest.raises(ComputationError, match="ended early"):
        list(run.map(exit_at_once, None, 1))
    assert psutil.Process().children() == others


def exit_at_once(*_):
    os._exit(1)
