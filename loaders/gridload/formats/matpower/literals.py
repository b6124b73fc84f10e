"""The tables of numbers that make up nearly all of a case file."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from gridload.arrays import Floats
from gridload.errors import InputError
from gridload.formats.limits import MAX_COLUMNS, Limits
from gridload.formats.matpower.expressions import NotUnderstoodError, Workspace
from gridload.formats.matpower.statements import CONTINUATION, STRING, Statement, count_lines
from gridload.formats.notes import shortened

_STRING = re.compile(STRING)
_ROW = re.compile(r"[^\s,;][^\n;]*+")


def count_rows(body: Statement, limits: Limits) -> int:
    """The rows of a table, or 0 for one that is plainly within the limits."""
    if body.text.count("\n") + body.text.count(";") < min(limits.buses, limits.branches):
        return 0
    most = max(limits.buses, limits.branches, MAX_COLUMNS)
    return sum(1 for _ in islice(_ROW.finditer(body.text), most + 1))


def read_matrix(body: Statement, name: str, workspace: Workspace, file: str) -> Floats:
    """The matrix that stands between two square brackets."""
    plain = body.text.replace(";", "\n").replace(",", " ").replace(CONTINUATION, " ")
    if not plain or plain.isspace():
        return np.empty((0, 0))
    try:
        return np.loadtxt(plain.split("\n"), comments=None, ndmin=2)
    except ValueError:
        return read_matrix_by_rows(body, name, workspace, file)


def read_matrix_by_rows(body: Statement, name: str, workspace: Workspace, file: str) -> Floats:
    """The slow way, which knows arithmetic and can say where a table is wrong."""
    blocks = [(row, _read_row(row, name, workspace, file)) for row in matrix_rows(body)]
    blocks = [(row, block) for row, block in blocks if block.size]
    if not blocks:
        return np.empty((0, 0))
    [(width, _)] = Counter(block.shape[1] for _, block in blocks).most_common(1)
    for row, block in blocks:
        if block.shape[1] != width:
            cause = f"this row of {name} has {block.shape[1]} numbers, but others have {width}"
            raise InputError(cause, file, row.line)
    return np.vstack([block for _, block in blocks])


def matrix_rows(body: Statement) -> Iterator[Statement]:
    """Each row with its line."""
    line = body.line
    for text in body.text.split("\n"):
        for row in text.split(";"):
            if row.replace(",", "").strip():
                yield Statement(row, line + count_lines(row[: len(row) - len(row.lstrip())]))
            line += count_lines(row)
        line += 1


def _read_row(row: Statement, name: str, workspace: Workspace, file: str) -> Floats:
    try:
        return np.array([row.text.replace(",", " ").split()], dtype=np.float64)
    except ValueError:
        pass
    try:
        return workspace.evaluate(f"[{row.text}]").astype(np.float64)
    except NotUnderstoodError:
        cause = f"{name} holds {_culprit(row.text, workspace)!r}, which is not a number"
        raise InputError(cause, file, row.line) from None


def _culprit(row: str, workspace: Workspace) -> str:
    for cell in row.split():
        try:
            workspace.evaluate(f"[{cell}]")
        except NotUnderstoodError:
            return shortened(cell)
    return shortened(row)


def read_names(text: str, most: int) -> list[str]:
    """The strings of a cell array, up to one more than `most`."""
    strings = (found[0] for found in islice(_STRING.finditer(text), most + 1))
    return [quoted[1:-1].replace(quoted[0] * 2, quoted[0]).strip() for quoted in strings]
