"""The doctor must find what is wrong. test_contract.py shows that it passes what is right."""

import pytest

from gridload.errors import BackendError
from gridrank.backends.embedded import EmbeddedBackend
from gridrank.studies.doctor import examine


class Faulty(EmbeddedBackend):
    """A database whose corridor scores under weight flow pass through `spoil`."""

    def __init__(self, spoil):
        super().__init__()
        self.spoil = spoil
        self.held = set()

    def scores(self, problem, of, run):
        scores = super().scores(problem, of, run)
        if (of, problem.weight) == ("corridors", "flow"):
            return scores._replace(values=self.spoil(scores.values.copy()))
        return scores

    def load(self, problem, run):
        self.held.add(problem.grid.name)

    def drop(self, name):
        self.held.remove(name)


def slightly_off(values):
    values[0] += 1e-8 * max(values[0], 1)
    return values


def not_a_number(values):
    values[0] = float("nan")
    return values


def refuse(_values):
    raise BackendError("the heap is full")


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (slightly_off, "1 of 179 scores differ: corridor 1-2 has"),
        (not_a_number, "1 of 179 scores differ: corridor 1-2 has nan"),
        (lambda values: values[1:], "178 scores came for 179 corridors"),
        (refuse, "the heap is full"),
    ],
)
def test_a_fault_is_named_and_the_scratch_grid_still_removed(spoil, said):
    database = Faulty(spoil)
    findings = list(examine(database, "neo4j"))
    (failed,) = [each for each in findings if not each.passed]
    assert failed.step == "corridors by flow"
    assert said in failed.detail
    assert findings[-1].step == "clean up"
    assert not database.held


def test_an_interrupted_doctor_removes_its_scratch_grid():
    def interrupt(_values):
        raise KeyboardInterrupt

    database = Faulty(interrupt)
    with pytest.raises(KeyboardInterrupt):
        list(examine(database, "neo4j"))
    assert not database.held
