"""The thread budget, and the cache that computes each answer once."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from gridload.errors import CancelledError
from gridrank.runtime.run import Run
from gridrank.service.budget import Budget
from gridrank.service.cache import AnswerCache
from gridrank.service.errors import BusyError
from gridrank.service.store.snapshot import Stamp
from tests.support.server import eventually

STAMP = Stamp("g", 1, '"1-a"', "shape")


class Crowd:
    """Work units that count how many of them run at once."""

    def __init__(self):
        self._lock = threading.Lock()
        self.now = self.most = 0

    def unit(self, shared, unit):
        with self._lock:
            self.now += 1
            self.most = max(self.most, self.now)
        time.sleep(0.002)
        with self._lock:
            self.now -= 1
        return unit


def test_many_runs_together_keep_to_the_budget():
    budget, crowd = Budget(3), Crowd()

    def compute(for_job):
        with budget.limiting(Run(8), for_job) as run:
            return list(run.map(crowd.unit, None, 30))

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(compute, [True, False] * 3)) == [list(range(30))] * 6
    assert (crowd.most, budget.busy) == (3, 0)


def test_a_job_has_every_slot_but_leaves_half_to_a_request():
    budget = Budget(4)
    together = threading.Barrier(4, timeout=30)
    with budget.limiting(Run(4), for_job=True) as job:
        assert sorted(job.map(lambda shared, unit: together.wait(), None, 4)) == [0, 1, 2, 3]
        with budget.limiting(Run(), for_job=False):
            list(job.map((crowd := Crowd()).unit, None, 40))
    assert crowd.most == 2


def test_a_timing_runs_alone_and_a_run_that_waits_for_it_can_be_cancelled():
    budget, crowd, cancel = Budget(2), Crowd(), threading.Event()
    with budget.all_slots(Run()), budget.limiting(Run(2, cancel=cancel), for_job=True) as run:
        threading.Timer(0.1, cancel.set).start()
        with pytest.raises(CancelledError):
            list(run.map(crowd.unit, None, 4))
    assert crowd.most == 0


def test_shared_work_goes_on_until_its_last_waiter_leaves():
    cache, release = AnswerCache(1000, lane_width=1, max_queue=1), threading.Event()

    def work(cancel):
        release.wait(30)
        return "cancelled" if cancel.is_set() else "whole", 1

    first, second = (cache.join((STAMP, "a"), "lane", work) for _ in range(2))
    queued = cache.join((STAMP, "b"), "lane", work)
    with pytest.raises(BusyError):
        cache.join((STAMP, "c"), "lane", work)
    assert cache.join((STAMP, "c"), "other lane", lambda cancel: (1, 1)).future.result(30) == 1
    cache.leave(first)
    cache.leave(queued)
    release.set()
    assert (second.future.result(30), queued.future.result(30)) == ("whole", "cancelled")
    assert cache.computed == 3


def test_a_failure_is_not_kept_and_answers_make_way_by_size():
    cache = AnswerCache(1000, lane_width=1, max_queue=1)
    failed = cache.join((STAMP, 0), "lane", lambda cancel: 1 / 0)
    eventually(failed.future.done)
    for number in range(3):
        again = cache.join((STAMP, number), "lane", lambda cancel: ("answer", 400))
        assert again.future.result(30) == "answer"
    assert [cache.known((STAMP, number)) for number in range(3)] == [None, "answer", "answer"]
