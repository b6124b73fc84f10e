"""What a remedy does, and what it is allowed to do."""

from typing import NamedTuple

from gridload.arrays import Flags

LOAD, OUTPUT, TRANSFER, SHIFT, SET_POINT = range(5)
"""The kinds of move. They change a bus's load, a generator's output, what an HVDC link sends (all
in MW), a branch's phase shift in degrees, and the voltage that a generator holds, in pu."""


class Move(NamedTuple):
    """A change to one row (from 0) of the grid.

    A generator also has its part in the imbalances. So that its output changes by `change`, it is
    given `schedule_mw` in the base case's solution, and `stored_mw` in the grid.
    """

    kind: int
    row: int
    change: float
    schedule_mw: float = 0.0
    stored_mw: float = 0.0


class Actions(NamedTuple):
    """The rows of the branches to open and to close, and the moves."""

    opened: tuple[int, ...] = ()
    closed: tuple[int, ...] = ()
    moves: tuple[Move, ...] = ()

    @property
    def size(self) -> int:
        """How many things there are to do."""
        return sum(map(len, self))


class Means(NamedTuple):
    """What remedies may use.

    Attributes:
        switchable: By branch. None forbids switching.
        redispatch: To move generators, HVDC links, phase shifters and voltage set points.
        ramp_mw: The most that one generator may move.
        shed_price: The most MW that are moved to spare one MW of load.
    """

    switchable: Flags | None
    most_switchings: int
    redispatch: bool
    shedding: bool
    ramp_mw: float
    shed_price: float = 1e3
