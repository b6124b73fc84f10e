"""The choices that the library, the command and the REST service share."""

from numbers import Integral
from typing import Literal, get_args

from gridload.errors import OptionError

Element = Literal["branches", "corridors", "buses"]
Weight = Literal["hops", "flow", "reactance"]
Flows = Literal["auto", "file", "dc"]
FlowSource = Literal["file", "dc"]
BackendName = Literal["embedded", "tigergraph", "neo4j", "networkx"]

MAX_THREADS = 1024


def check_choice(option: str, value: object, choices: object) -> None:
    """Refuse a value that is not one of the `Literal` type `choices`."""
    if value not in get_args(choices):
        raise OptionError(f"{option} is {value!r}. Choose from: {', '.join(get_args(choices))}")


def check_count(option: str, value: object, most: int | None = None) -> None:
    """Refuse anything but None or a whole number from 1 to `most`."""
    if value is None:
        return
    whole = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else 0
    if whole < 1 or (most is not None and whole > most):
        bounds = "of 1 or more" if most is None else f"from 1 to {most}"
        raise OptionError(f"{option} is {value!r}, but must be a whole number {bounds}")
