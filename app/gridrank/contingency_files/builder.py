"""A list as it is read: its contingencies, and every line that is wrong."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gridload.errors import InputError
from gridrank.contingency.outages import Contingency, joined
from gridrank.contingency_files.lookup import Lookup

_FAULTS_SHOWN = 10
_LONGEST_QUOTE = 80


class Group(NamedTuple):
    """One contingency, to which a reader adds parts."""

    label: str
    line: int
    parts: list[Contingency]


class ListBuilder:
    """Gathers faults rather than stopping at the first, so that a long list is mended in one go."""

    def __init__(self, lookup: Lookup, file: str) -> None:
        self.lookup = lookup
        self.file = file
        self._groups: list[Group] = []
        self._named: dict[str, Group] = {}
        self._faults: list[tuple[int, str]] = []

    def begin(self, label: str, line: int) -> Group:
        """Start a contingency."""
        self._groups.append(Group(label, line, []))
        return self._groups[-1]

    def named(self, label: str, line: int) -> Group:
        """The contingency of this name, in a format whose lines may each add to one."""
        if label not in self._named:
            self._named[label] = self.begin(label, line)
        return self._named[label]

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Note an `InputError` as a fault of this line, and go on."""
        try:
            yield
        except InputError as error:
            self._faults.append((line, error.cause))

    def finish(self) -> list[Contingency]:
        """The whole list, or an error with its faults. There is nothing in between."""
        faults = sorted(self._faults, key=lambda fault: fault[0]) or [
            (group.line, f"the contingency {quoted(group.label)} trips nothing")
            for group in self._groups
            if not any(any(part[1:]) for part in group.parts)
        ]
        if faults:
            (line, cause), *others = faults[:_FAULTS_SHOWN]
            cause += "".join(f"\nline {line}: {cause}" for line, cause in others)
            if len(faults) > _FAULTS_SHOWN:
                cause += f"\nand {len(faults) - _FAULTS_SHOWN} more"
            raise InputError(cause, self.file, line)
        if not self._groups:
            raise InputError("it holds no contingency", self.file)
        return [joined(group.label, group.parts) for group in self._groups]


def quoted(text: object) -> str:
    """Show a piece of the user's file in a message."""
    shown = str(text).strip()
    return repr(shown if len(shown) <= _LONGEST_QUOTE else shown[:_LONGEST_QUOTE] + "...")
