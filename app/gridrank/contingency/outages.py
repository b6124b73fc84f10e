"""What a contingency is."""

from typing import Literal, NamedTuple

Status = Literal["overload", "islanding", "unsolved", "secure"]


class Contingency(NamedTuple):
    """Elements that trip together, as rows (from 0) of the grid's tables.

    A bus takes its branches, loads and generators with it, and one winding takes the whole
    three-winding transformer. An empty label is made up from the elements' own.
    """

    label: str = ""
    branches: tuple[int, ...] = ()
    generators: tuple[int, ...] = ()
    buses: tuple[int, ...] = ()
