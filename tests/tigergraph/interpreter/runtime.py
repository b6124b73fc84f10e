"""What compiled queries call while they run."""

import math
import operator
import sys
from collections import defaultdict
from pathlib import Path

from tests.tigergraph.interpreter.kinds import DEFAULTS, INT


class QueryError(Exception):
    """A query has failed, or raised an exception of its own."""

    def __init__(self, message, code=None):
        super().__init__(message)
        self.code = code


def checked(whole):
    """TigerGraph does not say what an overflow gives, so here it is an error."""
    if -(2**63) <= whole < 2**63:
        return whole
    raise QueryError("Runtime Error: INT overflow.")


def truncated(real):
    return checked(math.trunc(real) if math.isfinite(real) else 2**63)


def quotient(top, bottom):
    if bottom == 0:
        raise QueryError("Runtime Error: divider is zero.")
    if isinstance(top, float) or isinstance(bottom, float):
        return top / bottom
    return abs(top) // abs(bottom) * (1 if (top < 0) == (bottom < 0) else -1)


def remainder(top, bottom):
    return top - quotient(top, bottom) * bottom


def looked_up(entries, key):
    if key not in entries:
        raise QueryError(f"Runtime Error: get({key!r}) of a missing key is undefined.")
    return entries[key]


def whole_attribute(attributes, name):
    if type(value := attributes.get(name)) is not int:
        raise QueryError(f"Runtime Error: there is no INT attribute {name}.")
    return value


def combiner(kind):
    """How a scalar accumulator takes in a value."""
    if kind == ("SumAccum", (INT,)):
        return lambda held, value: checked(held + value)
    ways = {"SumAccum": operator.add, "MinAccum": min, "MaxAccum": max, "OrAccum": operator.or_}
    return ways[kind.name]


def initial(kind):
    """What a scalar accumulator holds before anything is added."""
    largest = 2**63 - 1 if kind.of[0] == INT else sys.float_info.max
    lowest = -(2**63) if kind.of[0] == INT else -largest
    return {"MinAccum": largest, "MaxAccum": lowest}.get(kind.name, DEFAULTS[kind.of[0]])


def attached(value):
    return defaultdict(lambda: value)


def merge(entries, pairs, combine):
    for key, value in pairs:
        entries[key] = combine(entries[key], value) if key in entries else value


def merge_attached(entries, pairs, combine):
    for vertex, value in pairs:
        entries[vertex] = combine(entries[vertex], value)


class Heap:
    """Keeps the first `capacity` tuples in the order of `keys`, each (field, descending)."""

    def __init__(self, capacity, keys):
        self._capacity, self._keys, self._items = capacity, keys, []

    def extend(self, items):
        self._items += items
        for field, descending in reversed(self._keys):
            self._items.sort(key=operator.itemgetter(field), reverse=descending)
        del self._items[self._capacity :]

    def resize(self, capacity):
        if capacity < 1:
            raise QueryError("Runtime Error: a heap without capacity is undefined.")
        self._capacity = capacity
        self.extend([])

    def top(self):
        if not self._items:
            raise QueryError("Runtime Error: the heap is empty.")
        return self._items[0]

    def pop(self):
        self._items.remove(self.top())

    def clear(self):
        self._items.clear()

    def __iter__(self):
        return iter(self._items)

    def __len__(self):
        return len(self._items)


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
    if isinstance(value, float):
        rounded = float(f"{value:.16g}")
        return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded
    if isinstance(value, dict):
        return {str(key): shown(each) for key, each in value.items()}
    if isinstance(value, list | Heap):
        return [shown(each) for each in value]
    return value
