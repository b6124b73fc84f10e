"""The plain values that choose outages and limits. This module loads nothing heavy."""

from typing import Literal, NamedTuple

OutageKind = Literal["branches", "generators", "buses", "hvdc"]
Rating = Literal["a", "b", "c"]
Loading = Literal["auto", "mva", "current"]
Slack = Literal["shared", "single"]


class Filter(NamedTuple):
    """Passes what has an end at a bus within these limits, and is named in `only`.

    None and () are no limit.
    """

    min_kv: float | None = None
    max_kv: float | None = None
    areas: tuple[str, ...] = ()
    only: tuple[str, ...] = ()
