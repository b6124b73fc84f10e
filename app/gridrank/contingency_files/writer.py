"""What every format's writer takes and gives."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

_COMMENT_WIDTH = 76
# Leaves out every quote, bracket and separator that means something in one of the formats.
_NOT_PLAIN = re.compile(r"[^A-Za-z0-9 _.,:+#()=/-]")


class Outage(NamedTuple):
    """Elements as contingency files know them, by row (from 0): no windings and no star buses."""

    branches: tuple[int, ...]
    transformers: tuple[int, ...]  # the three-winding ones, by their star buses
    generators: tuple[int, ...]
    buses: tuple[int, ...]
    hvdc_links: tuple[int, ...]
    loads: tuple[int, ...]  # by their buses, as are the shunts
    shunts: tuple[int, ...]


class Entry(NamedTuple):
    """One contingency of a file. Its name and comment are safe to write as they are."""

    number: int  # its place in the file, from 1
    name: str
    comment: str
    actions: Sequence[str]


class Writer(Protocol):
    """Writes one grid's outages in one format."""

    def actions(self, outage: Outage) -> list[str]:
        """The statements that trip it. An `InputError` if one would not name just its element."""

    def notes(self) -> list[str]:
        """What the user should know about the actions that were asked for so far."""

    def head(self, title: str, notes: Sequence[str]) -> str:
        """What opens the file."""

    def entry(self, entry: Entry) -> str:
        """One contingency."""

    def tail(self) -> str:
        """What closes the file."""


def plain(text: str) -> str:
    """Make any text harmless inside a one-line comment."""
    return _NOT_PLAIN.sub("?", text)


def short_comment(text: str) -> str:
    """Harmless text that fits a line."""
    return plain(text if len(text) <= _COMMENT_WIDTH else text[: _COMMENT_WIDTH - 3] + "...")


def comment_lines(mark: str, paragraphs: Iterable[str]) -> str:
    """Wrap harmless text into comment lines that start with `mark`."""
    lines = (line for text in paragraphs for line in textwrap.wrap(plain(text), _COMMENT_WIDTH))
    return "".join(f"{mark} {line}\n" for line in lines)
