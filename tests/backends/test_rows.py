"""The rows that both databases store."""

import threading

import pytest

from gridload.databases.names import named_lock
from gridload.databases.rows import GridRows, changes_between, rows_of
from gridload.errors import BackendError, CancelledError
from gridrank.backends.database import in_order, with_all_weights
from gridrank.backends.problem import build_problem
from gridrank.runtime.run import Run
from tests.backends import grids


def rows(grid, weight="hops"):
    return rows_of(with_all_weights(build_problem(grid, weight)))


def test_the_weight_asked_for_changes_nothing():
    by_weight = [rows(grids.awkward(), weight) for weight in ("hops", "flow", "reactance")]
    assert len({each.digest for each in by_weight}) == 1
    assert by_weight[0].weights == ("hops", "flow", "reactance")


@pytest.mark.parametrize("x_pu", [float("nan"), 1e12], ids=["unknown", "too long"])
def test_an_unsupported_weight_is_left_out(x_pu):
    held = rows(grids.grid_of("g", [(1, 2)], flow_mw=[0], x_pu=[x_pu]))
    assert held.weights == ("hops",)
    assert held.corridors == [(1, 1, 2, 1, 1, None, None)]


def test_switching_a_circuit_renumbers_no_corridor():
    grid = grids.grid_of("g", [(1, 2), (2, 3), (3, 2), (3, 4)])
    switched = grids.with_branches(grid, in_service=[False, False, True, True])
    changes = changes_between(rows(grid), rows(switched))
    assert [each.row for each in changes.branches.updated] == [1, 2, 3]
    assert [each.row for each in changes.corridors.removed] == [1]
    assert [each[:4] for each in changes.corridors.updated] == [(2, 2, 3, 1)]
    assert len(changes) == 5


@pytest.mark.parametrize("seed", range(5))
def test_changes_turn_the_old_rows_into_the_new(seed):
    old, new = rows(grids.tied(seed)), rows(grids.awkward() if seed else grids.tied(9))
    changes = changes_between(old, new)
    assert old.digest != new.digest
    for table in ("buses", "branches", "corridors"):
        held, change = {each.row: each for each in getattr(old, table)}, getattr(changes, table)
        for each in change.removed:
            del held[each.row]
        assert not held.keys() & {each.row for each in change.added}
        held |= {each.row: each for each in change.added + change.updated}
        assert set(held.values()) == set(getattr(new, table))
    assert not changes_between(new, new)
    assert len(changes_between(GridRows(), new).buses.added) == len(new.buses)


@pytest.mark.parametrize("scores", [{1: 0.0}, {1: 0.0, 2: -1.0}, {1: 0.0, 2: float("nan")}])
def test_a_missing_or_impossible_score_is_an_error(scores):
    with pytest.raises(BackendError, match="Server gave no usable score for 1 of 2 buses"):
        in_order(scores, rows(grids.grid_of("g", [(1, 2)])), "buses", "Server")


def test_a_turn_keeps_out_only_the_same_name_and_can_be_given_up():
    cancel, outcomes = threading.Event(), []
    cancel.set()

    def try_turns():
        for name in ("other", "held"):
            try:
                with named_lock("server", name, Run(cancel=cancel).check):
                    outcomes.append("entered")
            except CancelledError:
                outcomes.append("gave up")

    with named_lock("server", "held"):
        rival = threading.Thread(target=try_turns)
        rival.start()
        rival.join()
    assert outcomes == ["entered", "gave up"]
