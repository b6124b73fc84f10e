"""One element of a vendor's file: named fields, and errors that name the field and its place."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from math import isfinite, nan, sqrt
from typing import Any

from gridload.formats.builder import Place
from gridload.formats.limits import Limits
from gridload.formats.notes import shortened
from gridload.formats.sources import Reading
from gridload.table import id_text

FILLED_LINE = re.compile(r"\S[^\n]*+")
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "closed", "connected"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "open", "disconnected"), False),
}


@dataclass(frozen=True, slots=True)
class Record:
    """A field that is absent, None or empty is not given. Without a default, that is wrong."""

    fields: Mapping[str, Any]
    place: Place

    def has(self, name: str) -> bool:
        """True if the field is given."""
        value = self.fields.get(name)
        return value is not None and not (isinstance(value, str) and not value.strip())

    def text(self, name: str, default: str = "") -> str:
        """The field without its padding."""
        return id_text(self.fields[name]).strip() if self.has(name) else default

    def number(self, name: str, default: float | None = None) -> float:
        """A finite number."""
        if not self.has(name):
            if default is None:
                raise self.place.error(f"{name} is missing. Is the file cut off?")
            return default
        if not isfinite(number := self._float(name)):
            raise self.wrong(name, "a finite number")
        return number

    def limit(self, name: str) -> float:
        """A number, or NaN where there is none or it is endless."""
        if self.text(name, "nan").lower().lstrip("+-") in ("nan", "inf"):
            return nan
        return self.number(name)

    def positive(self, name: str, default: float | None = None) -> float:
        """A number to divide by. Where there is a default, 0 stands for it."""
        number = self.number(name, default) or default
        if number is None or not number > 0:
            raise self.wrong(name, "a positive number")
        return number

    def mvar_per_mw(self, name: str) -> float:
        """From a power factor, and with its sign."""
        factor = self.number(name, 1.0) or 1.0
        if abs(factor) > 1:
            raise self.wrong(name, "a power factor, from -1 to 1")
        return sqrt(1 - factor * factor) / factor

    def pair(self, real: str, imaginary: str) -> complex:
        """Two numbers as one, each 0 by default."""
        return complex(self.number(real, 0.0), self.number(imaginary, 0.0))

    def integer(self, name: str, default: int | None = None) -> int:
        """A whole number."""
        number = self.number(name, default)
        if number % 1 or abs(number) >= 1e15:
            raise self.wrong(name, "a whole number")
        return int(number)

    def flag(self, name: str, default: bool) -> bool:
        """True or false, in any of the usual words."""
        if (flag := _FLAGS.get(self.text(name, str(default)).lower())) is None:
            raise self.wrong(name, "true or false")
        return flag

    def wrong(self, name: str, expectation: str) -> Exception:
        """Refuse a field."""
        value = shortened(self.text(name))
        return self.place.error(f"{name} is {value!r}, but must be {expectation}")

    def changed(self, **fields: Any) -> "Record":
        """The record with other values."""
        return Record({**self.fields, **fields}, self.place)

    def _float(self, name: str) -> float:
        try:
            return float(self.fields[name])
        except (TypeError, ValueError, OverflowError):
            return nan


def named_fields(names: str, values: list[str], place: Place) -> Record:
    """A record from values in the order of `names`, in which "_" is one of no interest."""
    return Record({name: values[at] for at, name in _positions(names) if at < len(values)}, place)


@cache
def _positions(names: str) -> list[tuple[int, str]]:
    return [(at, name) for at, name in enumerate(names.split()) if name != "_"]


def filled_lines(
    text: str, start: int = 0, end: int | None = None, number: int = 1
) -> Iterator[tuple[int, re.Match[str]]]:
    """Each line that is not blank, unindented, with its number. `number` is that at `start`."""
    for line in FILLED_LINE.finditer(text, start, len(text) if end is None else end):
        number += text.count("\n", start, line.start())
        start = line.end()
        yield number, line


def count_matches(pattern: re.Pattern[str], text: str, start: int, end: int) -> int:
    """How many records a part of a text has, without making any."""
    return sum(1 for _ in pattern.finditer(text, start, end))


def check_rows(table: str, count: int, limits: Limits, file: str) -> None:
    """Refuse a whole table that is longer than its limit. It may be "bus" or "branch"."""
    if table in ("bus", "branch"):
        limits.check("buses" if table == "bus" else "branches", count, file)
    else:
        limits.check_table(count, file)


def check_section(holds: str | None, count: int, reading: Reading, file: str) -> None:
    """Count a section towards the limits before it is read. It may hold "buses" or "branches"."""
    if holds in ("buses", "branches"):
        reading.usage.add("buses" if holds == "buses" else "branches", count, file)
    else:
        reading.limits.check_table(count, file)


def frame_records(frame: Any, file: str, title: str) -> dict[Any, Record]:
    """The rows of a DataFrame, by their index. NaN counts as not given."""
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return {
        index: Record(
            dict(zip(frame.columns, row, strict=True)), Place(file, row=f"{title} {index}")
        )
        for index, row in zip(frame.index.tolist(), rows, strict=True)
    }
