"""Cuts MATLAB text into statements, without their comments."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gridload.errors import InputError

# Stands for "...", so that a statement is still one row while its lines can still be counted.
CONTINUATION = "\v"
# A quote that follows a value is a transposition, not the start of a string.
STRING = r"""'(?<![\w\])}.']')(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""

_STRING = re.compile(STRING)
_BLOCK_COMMENT_MARK = re.compile(r"^[ \t]*+%([{}])[ \t]*+$", re.MULTILINE)
_MARK = re.compile(r"""[\[\](){}%#'";,\n]|\.\.\.""")
_NEAR_MARK = re.compile(r"""[\[\](){}%#'"]|\.\.\.""")
# A run of quoted names, as in mpc.bus_name, is passed in one step.
_STRINGS = re.compile(rf"(?:(?:{STRING})[\s;,]*+)++")
# Finding single characters is many times faster than a pattern over a large table.
_MARKS_IN_BRACKETS = (*"[](){}%#'\"", "...")


class Statement(NamedTuple):
    """One statement, and the line on which it starts."""

    text: str
    line: int


class _Marks:
    """Finds the next character that matters. The text is searched once for each of them."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._next = dict.fromkeys(_MARKS_IN_BRACKETS, -1)

    def after(self, start: int, in_brackets: bool) -> int:
        """Where the next mark stands, or the length of the text."""
        text = self._text
        near_end = start + 64 if in_brackets else len(text)
        pattern = _NEAR_MARK if in_brackets else _MARK
        if found := pattern.search(text, start, near_end):
            return found.start()
        for mark, place in self._next.items():
            if place < start:
                place = text.find(mark, start)
                self._next[mark] = len(text) if place < 0 else place
        return min(self._next.values())


def split_statements(text: str, file: str) -> Iterator[Statement]:
    """Give every statement. A bracket that never closes means that the file is cut off."""
    text = _without_block_comments(text) + "\n"
    marks = _Marks(text)
    pieces: list[str] = []
    line, kept_from, place, depth = 1, 0, 0, 0
    while (place := marks.after(place, depth > 0)) < len(text):
        mark = text[place]
        if mark in "%#.":
            pieces += [text[kept_from:place], CONTINUATION * (mark == ".")]
            place = kept_from = text.index("\n", place) + (mark == ".")
        elif mark in "'\"":
            quoted = (_STRINGS if depth else _STRING).match(text, place)
            place = quoted.end() if quoted else place + 1
        elif mark in ";,\n":
            body = "".join([*pieces, text[kept_from:place]])
            if body.strip():
                yield Statement(body.strip(" \t"), line)
            line += count_lines(body) + (mark == "\n")
            pieces, kept_from, place = [], place + 1, place + 1
        else:
            depth = depth + 1 if mark in "[({" else max(depth - 1, 0)
            place += 1
    if depth:
        start = "".join([*pieces, text[kept_from : kept_from + 80]]).partition("\n")[0][:40]
        cause = f"the file is cut off, or a bracket is missing: '{start.strip()}' never closes"
        raise InputError(cause, file, line)


def count_lines(text: str) -> int:
    """How many line ends a piece of a statement holds."""
    return text.count("\n") + (text.count(CONTINUATION) if CONTINUATION in text else 0)


def _without_block_comments(text: str) -> str:
    if "%{" not in text:
        return text
    pieces, kept_from, opened, depth = [], 0, 0, 0
    for mark in _BLOCK_COMMENT_MARK.finditer(text):
        if mark[1] == "{":
            opened, depth = (opened if depth else mark.start()), depth + 1
        elif depth and not (depth := depth - 1):
            pieces += [text[kept_from:opened], "\n" * text.count("\n", opened, mark.end())]
            kept_from = mark.end()
    return "".join([*pieces, text[kept_from : opened if depth else None]])
