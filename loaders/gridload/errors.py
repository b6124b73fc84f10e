"""The errors that a user can cause or mend. Every message names the cause and the place."""


class GridError(Exception):
    """Root of every error that gridload and gridrank raise on purpose."""


class InputError(GridError, ValueError):
    """A grid, or a file that should hold one, is wrong or lacks what was asked of it."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        parts = [self.file, None if self.line is None else f"line {self.line}"]
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.cause}" if place else self.cause


class RowError(InputError):
    """One row of a table is wrong. A reader turns the row (from 0) into a line of its file."""

    def __init__(self, cause: str, table: str, row: int) -> None:
        super().__init__(cause)
        self.args = (cause, table, row)
        self.table = table
        self.row = row

    def __str__(self) -> str:
        return f"{self.table}, row {self.row + 1}: {self.cause}"


class OptionError(GridError, ValueError):
    """An option has a value that cannot be used."""


class LimitError(GridError):
    """An input is larger than a stated limit."""


class MissingExtraError(GridError, ImportError):
    """A feature needs an optional dependency that is not installed."""


class ComputationError(GridError):
    """No trustworthy number can be had for this grid."""


class CancelledError(GridError):
    """The caller stopped the work."""


class BackendError(GridError):
    """A database or a cluster refused or failed a request."""


class BackendUnavailableError(BackendError):
    """A database or a cluster cannot be reached or will not let us in. A retry may succeed."""
