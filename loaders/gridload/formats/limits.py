"""How large an input may be. Readers count against these before they take the memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, SupportsInt

from gridload.errors import InputError, LimitError
from gridload.formats.options import MAX_UNPACKED_BYTES

Quantity = Literal["unpacked_bytes", "buses", "branches", "rows", "cells", "line_bytes"]

MAX_JSON_NESTING = 64
MAX_XML_NESTING = 1000  # with room for tags in comments, which count and need not be closed
MAX_COLUMNS = 16_384  # of a table, as in Excel

_UNITS = {"unpacked_bytes": "bytes when unpacked", "line_bytes": "bytes in one line or value"}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The defaults are for a user's own files. The service has lower ones.

    Attributes:
        rows: Lines of text, rows of worksheets, and lists and objects of JSON, in all.
        cells: Values in all.
        names: What the user knows each limit as, for messages.
    """

    unpacked_bytes: int = MAX_UNPACKED_BYTES
    buses: int = 5_000_000
    branches: int = 10_000_000
    rows: int = 60_000_000
    cells: int = 600_000_000
    line_bytes: int = 160_000_000
    names: Mapping[Quantity, str] = field(default_factory=dict)

    def check(self, quantity: Quantity, count: int, file: str) -> None:
        """Refuse a count that is past its limit."""
        if count > getattr(self, quantity):
            raise self._error(quantity, _UNITS.get(quantity, quantity), file)

    def check_table(self, row_count: int, file: str) -> None:
        """Refuse a table or a list of any kind that is longer than buses and branches may be."""
        quantity: Quantity = "buses" if self.buses > self.branches else "branches"
        if row_count > max(getattr(self, quantity), MAX_COLUMNS):  # in JSON a row is a list too
            raise self._error(quantity, "rows in one table or list", file)

    def _error(self, quantity: Quantity, unit: str, file: str) -> LimitError:
        setting = f" ({self.names[quantity]})" if quantity in self.names else ""
        limit = f"{getattr(self, quantity):,} {unit}{setting}"
        return LimitError(f"{file or 'the grid'} has more than the limit of {limit}")


def check_nesting(depth: int, most: int, file: str) -> None:
    """Refuse JSON or XML that is nested deeper than any grid is."""
    if depth > most:
        raise InputError(f"it is nested too deeply, past the limit of {most:,} levels", file)


class Usage:
    """What the files of one input have used of the limits, together."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._totals: dict[Quantity, int] = {}

    def add(self, quantity: Quantity, count: SupportsInt, file: str) -> None:
        """Add to a total, and refuse the input once that passes its limit."""
        self._totals[quantity] = total = self._totals.get(quantity, 0) + int(count)
        self.limits.check(quantity, total, file)
