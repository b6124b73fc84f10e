"""The standard streams: safe text, messages and the progress bar."""

import errno
import io
import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_BAR_DELAY_S = 0.3


class _RedirectedOutput(io.FileIO):
    """Windows reports a pipe whose reader has left as an invalid argument."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, "Broken pipe") from None
            raise


def prepare_stdout() -> None:
    """Make a pipe or a file get the same UTF-8 bytes on every system, and any name printable."""
    if sys.stdout is not sys.__stdout__ or not isinstance(sys.stdout, io.TextIOWrapper):
        return
    if sys.stdout.isatty():
        sys.stdout.reconfigure(errors="backslashreplace")
        return
    sys.stdout.flush()
    raw = _RedirectedOutput(sys.stdout.fileno(), "w", closefd=False)
    sys.stdout = io.TextIOWrapper(
        io.BufferedWriter(raw), "utf-8", "backslashreplace", newline="\n", line_buffering=True
    )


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
