"""Standard error: messages and the progress bar."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_BAR_DELAY_S = 0.3


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot drive the terminal."""
    return "".join(
        letter if letter.isprintable() or letter in "\u00a0\u3000" else ascii(letter)[1:-1]
        for letter in text
    )


def warn(message: str) -> None:
    """Write to standard error."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


class StderrHandler(logging.Handler):
    """Shows the library's log messages as they are."""

    def emit(self, record: logging.LogRecord) -> None:
        """Write one message."""
        warn(self.format(record))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Give a `progress` callback. Its bar appears only on a terminal, and only for long work."""
    started_s = time.monotonic()
    with ExitStack() as stack:
        show: Callable[[int, int], None] | None = None

        def report(done: int, total: int) -> None:
            nonlocal show
            if show is None:
                is_long = done < total and time.monotonic() - started_s > _BAR_DELAY_S
                if not (is_long and sys.stderr.isatty()):
                    return
                show = _open_bar(stack, title)
            show(done, total)

        yield report


def _open_bar(stack: ExitStack, title: str) -> Callable[[int, int], None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = stack.enter_context(bar).add_task(escape(printable(title)))
    return lambda done, total: bar.update(task, completed=done, total=total)
