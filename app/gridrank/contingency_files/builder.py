"""A list as it is read: its contingencies, and every line that is wrong."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gridload.errors import InputError
from gridrank.contingency.outages import Contingency, joined
from gridrank.contingency_files.lookup import Lookup

_FAULTS_SHOWN = 10
_MOST_FAULTS = 1000
_LONGEST_QUOTE = 80


class Group(NamedTuple):
    """One contingency, to which a reader adds parts."""

    label: str
    line: int
    parts: list[Contingency]


class Faults:
    """Gathers faults rather than stopping at the first, so that a long file is mended in one go."""

    def __init__(self, file: str, known: Iterable[tuple[int, str]] = ()) -> None:
        self.file = file
        self._faults = list(known)

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Note an `InputError` as a fault of this line, and go on, unless there are very many."""
        try:
            yield
        except InputError as error:
            if len(self._faults) < _MOST_FAULTS:
                self._faults.append((line, error.cause))
            if len(self._faults) >= _MOST_FAULTS:
                self.check()

    def check(self) -> None:
        """Raise the faults, if there are any."""
        if not self._faults:
            return
        (line, cause), *others = sorted(self._faults, key=lambda fault: fault[0])[:_FAULTS_SHOWN]
        cause += "".join(f"\nline {line}: {cause}" for line, cause in others)
        if (count := len(self._faults)) > _FAULTS_SHOWN:
            cause += f"\nand {'at least ' * (count >= _MOST_FAULTS)}{count - _FAULTS_SHOWN} more"
        raise InputError(cause, self.file, line) from None


class ListBuilder(Faults):
    """A list's contingencies, beside its faults."""

    def __init__(self, lookup: Lookup, file: str) -> None:
        super().__init__(file)
        self.lookup = lookup
        self._groups: list[Group] = []
        self._named: dict[str, Group] = {}

    def begin(self, label: str, line: int) -> Group:
        """Start a contingency."""
        self._groups.append(Group(label, line, []))
        return self._groups[-1]

    def named(self, label: str, line: int) -> Group:
        """The contingency of this name, in a format whose lines may each add to one."""
        key = " ".join(label.split())  # a space that the eye cannot tell must not split it in two
        if key not in self._named:
            self._named[key] = self.begin(label, line)
        return self._named[key]

    def finish(self) -> list[Contingency]:
        """The whole list, or an error with its faults. There is nothing in between."""
        self.check()
        for group in self._groups:
            if not any(any(part[1:]) for part in group.parts):
                with self.at(group.line):
                    raise InputError(f"the contingency {quoted(group.label)} trips nothing")
        self.check()
        if not self._groups:
            raise InputError("it holds no contingency", self.file)
        return [joined(group.label, group.parts) for group in self._groups]


def quoted(text: object) -> str:
    """Show a piece of the user's file in a message."""
    shown = str(text).strip()
    return repr(shown if len(shown) <= _LONGEST_QUOTE else shown[:_LONGEST_QUOTE] + "...")
