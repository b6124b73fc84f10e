"""What compiled queries call while they run."""

import math
import operator
import re
import struct
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple


class QueryError(Exception):
    """A query has failed, or raised an exception of its own."""

    def __init__(self, message, code=None):
        super().__init__(message)
        self.code = code


class Vertex(NamedTuple):
    type: str
    id: str


class Edge:
    """An edge as it is met from `source`. `row` has its attributes."""

    __slots__ = ("directed", "key", "row", "source", "target", "type")

    def __init__(self, type_name, directed, key, row, source, target):
        self.type, self.directed, self.key, self.row = type_name, directed, key, row
        self.source, self.target = source, target


class Moment(int):
    """A DATETIME, in seconds since 1970."""


def moment_of(text):
    """From year, month, day and perhaps a time, with or without leading zeros."""
    return Moment(datetime(*map(int, re.findall(r"\d+", text)), tzinfo=UTC).timestamp())


class Record(dict):
    """A tuple, by its fields' names."""

    def __hash__(self):
        return hash(tuple(self.values()))


def checked(whole):
    """TigerGraph does not say what an overflow gives, so here it is an error."""
    if -(2**63) <= whole < 2**63:
        return whole
    raise QueryError("Runtime Error: INT overflow.")


def truncated(real):
    return checked(math.trunc(real) if math.isfinite(real) else 2**63)


def single(real):
    return struct.unpack("f", struct.pack("f", real))[0]


def quotient(top, bottom):
    if bottom == 0:
        raise QueryError("Runtime Error: divider is zero.")
    if isinstance(top, float) or isinstance(bottom, float):
        return top / bottom
    return abs(top) // abs(bottom) * (1 if (top < 0) == (bottom < 0) else -1)


def remainder(top, bottom):
    return top - quotient(top, bottom) * bottom


def undefined(what):
    raise QueryError(f"Runtime Error: {what} is undefined.")


def typed_attribute(attributes, name, python_type):
    if type(value := attributes.get(name)) is not python_type:
        raise QueryError(f"Runtime Error: there is no such attribute as {name} of this type.")
    return value


def combined(left, sign, right):
    """UNION, INTERSECT or MINUS, of bags."""
    way = {"UNION": operator.add, "INTERSECT": operator.and_, "MINUS": operator.sub}[sign]
    return list(way(Counter(iter(left)), Counter(iter(right))).elements())


def ordered(items, keys):
    """Sorted by `keys`, each (function, descending)."""
    items = list(items)
    for key, descending in reversed(keys):
        items.sort(key=key, reverse=descending)
    return items


class Heap:
    """Keeps the first `capacity` tuples in the order of `keys`, each (field, descending)."""

    def __init__(self, capacity, keys):
        self._capacity, self._items, self._sorted = capacity, [], True
        self._keys = [(operator.itemgetter(field), descending) for field, descending in keys]

    def append(self, item):
        self._items.append(item)
        self._sorted = False

    def _kept(self):
        if not self._sorted:
            self._items, self._sorted = ordered(self._items, self._keys), True
        del self._items[self._capacity :]
        return self._items

    def resize(self, capacity):
        if capacity < 1:
            undefined("a heap without capacity")
        self._kept()
        self._capacity = capacity

    def top(self):
        return self._kept()[0] if self._items else undefined("the top of an empty heap")

    def pop(self):
        self.top()
        del self._items[0]

    def clear(self):
        self._items.clear()

    def __iter__(self):
        return iter(self._kept())

    def __len__(self):
        return len(self._kept())


class File:
    """Declaring it erases it. An empty path fails only when it is written to."""

    def __init__(self, path):
        self._path = path
        if path:
            self._write("w", "")

    def println(self, *values):
        self._write("a", ",".join(str(shown(value)) for value in values) + "\n")

    def _write(self, mode, text):
        if not Path(self._path).is_absolute() or not Path(self._path).parent.is_dir():
            raise QueryError(f"Runtime Error: cannot write to the file {self._path!r}.")
        with Path(self._path).open(mode, encoding="utf-8") as file:
            file.write(text)


def shown(value):
    """A value as JSON has it: 16 digits, whole numbers without a point, and text for keys."""
    match value:
        case float():
            rounded = float(f"{value:.16g}")
            return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded
        case Moment():
            return f"{datetime.fromtimestamp(value, UTC):%Y-%m-%d %H:%M:%S}"
        case Vertex():
            return value.id
        case Edge():
            ends = {"from_type": value.source.type, "from_id": value.source.id}
            ends |= {"to_type": value.target.type, "to_id": value.target.id}
            about = {"e_type": value.type, "directed": value.directed}
            return about | ends | {"attributes": shown(value.row)}
        case dict():
            return {str(shown(key)): shown(each) for key, each in value.items()}
        case list() | set() | Heap():
            return [shown(each) for each in value]
    return value
