"""What is kept of each snapshot, and how that adds up over many.

Elements go by their `Numbering`. An outage is its one element, or else its place in the list.
"""

import json
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Floats

BASE_CASE = -1
"""The outage of a violation that is there before any."""

UNITS = ("pu", "MW", "MVA", "MVA at 1 pu", "A")
VALUES = ("before", "after", "limit", "severity", "base_loading", "loading")

# An element's worst violation in one snapshot. `hour` counts from 0.
TROUBLE = np.dtype(
    [
        *((name, "i4") for name in ("element", "hour", "outage", "outages")),
        *((name, "i1") for name in ("kind", "unit")),
        *((name, "f8") for name in VALUES),
    ]
)
# An outage that breaks a limit, or has no solution: its severity is then infinite.
FAILURE = np.dtype([("outage", "i4"), ("hour", "i4"), ("element", "i4"), ("severity", "f8")])
FIGURES = (
    *("load_mw", "imbalance_mw", "base_max_loading"),
    *("max_loading", "min_voltage_pu", "max_voltage_pu"),
)
HOUR = np.dtype(
    [
        *((name, "i1") for name in ("status", "base_status")),
        ("counts", "i4", 5),  # of outages, by status
        ("elements", "i4"),
        ("first_unsolved", "i4"),
        ("is_past_reactive_limits", "?"),
        ("is_past_unit_sizes", "?"),
        ("worst", TROUBLE),
        *((name, "f8") for name in FIGURES),
    ]
)
ELEMENT_TOTAL = np.dtype([("worst", TROUBLE), ("sums", "f8", 3)])  # hours, base hours, snapshots
OUTAGE_TOTAL = np.dtype([("worst", FAILURE), ("sums", "f8", 2)])  # hours unsolved, and in violation

_STEP, _UNKNOWN = 0.0005, 0xFFFF


class Block(NamedTuple):
    """Some snapshots that follow one another, as the bytes that travel and are stored.

    Attributes:
        troubles: By snapshot, and worst first in each.
        extremes: For each snapshot, `packed`: the branches' highest loadings, and the buses'
            lowest and highest voltages.
        texts: JSON of the `Texts`.
    """

    hours: bytes
    troubles: bytes
    extremes: bytes
    element_totals: bytes
    outage_totals: bytes
    texts: bytes


class Texts(NamedTuple):
    """Why some snapshots are not solved, by place from 0, and notes on what is assessed."""

    reasons: dict[int, str]
    notes: list[str]

    def encoded(self) -> bytes:
        """See `Block`."""
        return json.dumps([list(self.reasons.items()), self.notes]).encode()

    @classmethod
    def decoded(cls, data: bytes) -> "Texts":
        """Undo `encoded`."""
        reasons, notes = json.loads(data)
        return cls(dict(reasons), notes)


def packed(values: Floats) -> Array:
    """Two bytes for each, which is enough to draw them."""
    steps = np.rint(values / _STEP).clip(0, _UNKNOWN - 1)
    return np.where(np.isnan(steps), _UNKNOWN, steps).astype(np.uint16)


def unpacked(steps: Array) -> Floats:
    """Undo `packed`."""
    return np.where(steps == _UNKNOWN, np.nan, steps * _STEP)


class Totals:
    """For each element, or each outage, its worst record and its sums. On a tie the first stays."""

    def __init__(self, dtype: np.dtype[np.void], count: int) -> None:
        self._key = (dtype["worst"].names or ("",))[0]
        self._totals = np.zeros(count, dtype)
        self._totals["worst"]["severity"] = -np.inf

    def add(self, records: Array, sums: Floats) -> None:
        """No two of the records may have the same key."""
        keys, worst = records[self._key], self._totals["worst"]
        self._totals["sums"][keys] += sums
        is_worse = records["severity"] > worst["severity"][keys]
        worst[keys[is_worse]] = records[is_worse]

    def add_encoded(self, data: bytes) -> None:
        """Add the totals of a `Block`."""
        totals = np.frombuffer(data, self._totals.dtype)
        self.add(totals["worst"], totals["sums"])

    def found(self) -> Array:
        """The totals of those that have a record."""
        found: Array = self._totals[self._totals["worst"]["severity"] > -np.inf]
        return found
