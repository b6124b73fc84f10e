"""How large an input may be, and the counts that hold it to that, a chunk at a time.

Parsed text takes many times its size. Counting first lets a limit refuse a file in little memory,
and NumPy does it quickly, while other threads run.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, SupportsInt

import numpy as np

from gridload.arrays import Array, Flags
from gridload.errors import InputError, LimitError
from gridload.formats.options import MAX_UNPACKED_BYTES

Quantity = Literal["unpacked_bytes", "buses", "branches", "rows", "cells", "line_bytes"]

MAX_JSON_NESTING = 64
MAX_XML_NESTING = 1000  # with room for tags in comments, which count and need not be closed
MAX_COLUMNS = 16_384  # of a table, as in Excel
HEADER_ROWS = 50  # that a title and a header may take
CHUNK_BYTES = 1 << 18

_NOT_JSON_SYNTAX = bytes(set(range(256)) - set(b'"[]{},:'))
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

    @property
    def longest_table(self) -> int:
        """The most rows of any table or list. In JSON a row is a list too."""
        return max(self.buses, self.branches, MAX_COLUMNS)

    def check_table(self, row_count: int, file: str) -> None:
        """Refuse a table or a list of any kind that is longer than buses and branches may be."""
        quantity: Quantity = "buses" if self.buses > self.branches else "branches"
        if row_count > self.longest_table:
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


def chunks_of(data: bytes) -> Iterator[bytes]:
    """Bytes that are in memory already, in pieces."""
    return (data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES))


def count_lines(
    chunks: Iterable[bytes], file: str, usage: Usage, when_long: Callable[[], None] | None = None
) -> int:
    """Count text whose records are lines. Give the number of those that are not blank.

    A cell is a word, or else what a delimiter ends. `when_long` is called once, as soon as there
    are more lines than one table may have.
    """
    lines = _Runs(file, usage)
    filled_rows, was_gap, was_filled = 0, True, False
    for chunk in chunks:
        codes = np.frombuffer(chunk, np.uint8)
        is_feed, is_return = codes == ord("\n"), codes == ord("\r")
        is_end, is_delimiter = is_feed | is_return, _is_any(codes, b",;|\t")
        usage.add("rows", max(np.count_nonzero(is_feed), np.count_nonzero(is_return)), file)
        lines.add(is_end)
        is_gap = is_delimiter | (codes <= ord(" "))
        starts_word = ~is_gap & np.concatenate([[was_gap], is_gap[:-1]])
        usage.add("cells", max(np.count_nonzero(starts_word), np.count_nonzero(is_delimiter)), file)
        is_word = np.concatenate([[was_filled], np.compress(starts_word | is_end, starts_word)])
        filled_rows += int(np.count_nonzero(is_word[1:] & ~is_word[:-1]))
        was_gap, was_filled = bool(is_gap[-1]), bool(is_word[-1])
        if when_long and filled_rows > usage.limits.longest_table:
            when_long()
            when_long = None
    return filled_rows


def longest_tables(chunks: Iterable[bytes]) -> Iterator[int]:
    """After each chunk, the most lines in a row so far with as many delimiters, or else words.

    In any format those are one table, so this is known without the text in memory.
    """
    longest, run, last_shape, rest = 0, 0, 0, b""
    for chunk in chunks:
        whole, _, rest = (rest + chunk.replace(b"\r", b"\n")).rpartition(b"\n")
        codes = np.frombuffer(b"\n" + whole, np.uint8)
        starts, is_gap = np.flatnonzero(codes == ord("\n")), codes <= ord(" ")
        delimiters = np.add.reduceat(_is_any(codes, b",;"), starts, dtype=np.int32)
        words = np.add.reduceat(np.append(is_gap[:-1] & ~is_gap[1:], False), starts, dtype=np.int32)
        shapes = np.where(delimiters > 1, -delimiters, words)[words > 0]
        if len(shapes):
            most, run = _longest_run(shapes != np.append(last_shape, shapes[:-1]), run)
            longest, last_shape = max(longest, most + 1), int(shapes[-1])
        yield longest


def count_json(
    chunks: Iterable[bytes], file: str, usage: Usage, most_keys: int | None = None
) -> None:
    """Count JSON, in which lines mean nothing. Wrong JSON is left for the parser to refuse."""
    values = _Runs(file, usage)
    commas_at: dict[int, int] = {}  # of the list or object that is open at each depth
    keys_at: dict[int, int] = {}
    depth, in_string, escape = 0, False, b""
    for chunk in chunks:
        values.add(np.frombuffer(chunk, np.uint8) == ord(","))
        plain = (escape + chunk).replace(b"\\\\", b"").replace(b'\\"', b"")
        escape = b"\\" if plain.endswith(b"\\") else b""
        syntax = np.frombuffer(plain.translate(None, _NOT_JSON_SYNTAX), np.uint8)
        is_quote = syntax == ord('"')
        is_text = np.logical_xor.accumulate(np.concatenate([[in_string], is_quote]))
        in_string = bool(is_text[-1])
        syntax = np.compress(~(is_text[1:] | is_quote), syntax)
        if not len(syntax):
            continue
        opens, is_comma = _is_any(syntax, b"[{"), syntax == ord(",")
        usage.add("rows", np.count_nonzero(opens), file)
        usage.add("cells", np.count_nonzero(is_comma), file)
        steps = opens.view(np.int8) - _is_any(syntax, b"]}").view(np.int8)
        depths = depth + np.cumsum(steps, dtype=np.int32)
        depth = int(depths[-1])
        check_nesting(int(depths.max()), MAX_JSON_NESTING, file)
        for level in range(max(int(depths.min()), 1), int(depths.max()) + 1):
            commas = np.compress((depths == level) & (opens | is_comma), is_comma)
            longest, commas_at[level] = _longest_run(~commas, commas_at.get(level, 0))
            usage.limits.check_table(longest, file)
            if most_keys is not None:
                marks = np.compress((depths == level) & (opens | (syntax == ord(":"))), opens)
                longest, keys_at[level] = _longest_run(marks, keys_at.get(level, 0))
                if longest > most_keys:
                    raise LimitError(
                        f"{file} has more than the limit of {most_keys:,} keys in one object"
                    )


def count_xml(chunks: Iterable[bytes], file: str, usage: Usage) -> None:
    """Count XML, whose cells are its elements and attributes."""
    values = _Runs(file, usage)
    depth, last = 0, b""
    for chunk in chunks:
        codes = np.frombuffer(last + chunk, np.uint8)
        first, second, last = codes[:-1], codes[1:], chunk[-1:]
        is_tag = first == ord("<")
        values.add(is_tag)
        opens = is_tag & ~_is_any(second, b"/?!")
        closes = (is_tag & (second == ord("/"))) | ((first == ord("/")) & (second == ord(">")))
        attribute_count = np.count_nonzero(first == ord("="))
        usage.add("cells", max(np.count_nonzero(opens), attribute_count), file)
        depths = depth + np.cumsum(np.where(np.compress(opens | closes, opens), 1, -1))
        if len(depths):
            depth = max(int(depths[-1]), 0)
            check_nesting(int(depths.max()), MAX_XML_NESTING, file)


def _is_any(codes: Array, letters: bytes) -> Flags:
    found: Flags = codes == letters[0]
    for letter in letters[1:]:
        found |= codes == letter
    return found


def _longest_run(is_break: Flags, carried: int) -> tuple[int, int]:
    """The most items between two breaks, and those after the last. `carried` came before."""
    breaks = np.concatenate([[-1 - carried], np.flatnonzero(is_break), [len(is_break)]])
    runs = np.diff(breaks) - 1
    return int(runs.max()), int(runs[-1])


class _Runs:
    """Holds the bytes between two breaks to the limit on a line."""

    def __init__(self, file: str, usage: Usage) -> None:
        self._file = file
        self._limits = usage.limits
        self._open_bytes = 0

    def add(self, is_break: Flags) -> None:
        longest, self._open_bytes = _longest_run(is_break, self._open_bytes)
        self._limits.check("line_bytes", longest, self._file)
