"""What a reader skipped or assumed, kept short because every command prints it."""

from collections.abc import Iterable, Iterator

_EXAMPLES = 8
_EXAMPLE_LETTERS = 60

STEP_UPS_SKIPPED = "Step-up transformers in generators' records are no branches to watch, at bus"
OPEN_AT_ONE_END = (
    "Branches that are open at one end are out of service, and their charging is a shunt at "
    "the other"
)
TRIPPED_TOGETHER = "Parallel circuits that are too many or no whole number trip as one branch"


class Notes:
    """Sentences in the order of their first mention. Repeats are counted, not repeated."""

    def __init__(self) -> None:
        self._examples: dict[str, list[str]] = {}

    def add(self, sentence: str) -> None:
        """Say something once."""
        self._examples.setdefault(sentence, [])

    def tally(self, what: str, *examples: object) -> None:
        """Count cases of one kind, and name the first few. Without a case, nothing is said."""
        if examples:
            self._examples.setdefault(what, []).extend(map(str, examples))

    def __iter__(self) -> Iterator[str]:
        for what, examples in self._examples.items():
            yield f"{what}: {listing(examples)}." if examples else what


def note_fixed_controls(notes: Notes, transformers: int, shunts: int) -> None:
    """Say how many automatic tap changers and switched shunts the file has, if any."""
    counts = {"transformer": transformers, "switched shunt": shunts}
    notes.tally(
        "Automatic controls stay where the file has them",
        *(f"{count} {what}{'s' * (count > 1)}" for what, count in counts.items() if count),
    )


def listing(names: Iterable[object], most: int = _EXAMPLES) -> str:
    """The first few names, and how many more there are."""
    every = list(names)
    shown = ", ".join(shortened(str(name)) for name in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most} more"


def shortened(text: str, most: int = _EXAMPLE_LETTERS) -> str:
    """A file's own text, cut to fit in one line of a message."""
    line = " ".join(text[: 4 * most].split())
    return line if len(line) <= most else line[: most - 3] + "..."
