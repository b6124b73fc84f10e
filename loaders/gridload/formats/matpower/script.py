"""Reads a `.m` case by following its assignments, without running it."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from gridload.arrays import Array
from gridload.errors import InputError
from gridload.formats.builder import Place
from gridload.formats.matpower.case import EXTENSIONS, TABLES, Case, grid_of_case, note_extension
from gridload.formats.matpower.columns import INDEX_FUNCTIONS
from gridload.formats.matpower.expressions import NotUnderstoodError, Workspace
from gridload.formats.matpower.literals import count_rows, matrix_rows, read_matrix, read_names
from gridload.formats.matpower.statements import Statement, count_lines, split_statements
from gridload.formats.notes import shortened
from gridload.formats.records import check_rows
from gridload.formats.sources import Reading, Source
from gridload.grid import Grid

_FIELDS = (*TABLES, "baseMVA", "bus_name")
_WORD = re.compile(r"\s*+(\w*+)")
_NAME = re.compile(r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+")
_EQUALS = re.compile(r"(?<![=~!<>])=(?!=)")
_OUTPUT = re.compile(r"\s*+function\s*+\[?\s*+(\w++)\s*+\]?\s*+=")
_LOOPS = ("for", "parfor", "while", "switch", "try")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
# These can change variables without an assignment in sight.
_HIDDEN_WRITERS = ("eval", "evalc", "evalin", "assignin", "load", "run")
_HARMLESS = ("clc", "clear", "close", "format", "tic", "toc", "mpc")
_CLAUSES = ("case", "otherwise", "catch")
_CELLS_PER_LETTER = 4
_LEAST_CELL_BUDGET = 5_000_000


def read_m(source: Source, reading: Reading) -> Grid:
    """Read a MATPOWER case file of version 1 or 2."""
    text = reading.text(source)
    workspace = Workspace(
        _LEAST_CELL_BUDGET + min(_CELLS_PER_LETTER * len(text), reading.limits.cells)
    )
    script = _Script(source.name, workspace, reading)
    for statement in split_statements(text, source.name):
        if not script.follow(statement):
            break
    return grid_of_case(script.case(), "matpower", reading)


@dataclass
class _Block:
    """An open `if` or loop. `runs` is None where only MATLAB could tell."""

    runs: bool | None
    has_run: bool | None
    outer_runs: bool | None


class _Script:
    def __init__(self, file: str, workspace: Workspace, reading: Reading) -> None:
        self._file = file
        self._workspace = workspace
        self._limits = reading.limits
        self._notes = reading.notes
        self._prefix = "mpc."
        self._blocks: list[_Block] = []
        self._literals: dict[str, Statement] = {}
        self._bus_names: list[str] = []
        self._first_skipped: Statement | None = None

    def follow(self, statement: Statement) -> bool:
        """Take in one statement. Gives False where the case's function ends."""
        word = _WORD.match(statement.text)[1]  # type: ignore[index]
        if word == "function":
            if self._literals:
                return False
            output = _OUTPUT.match(statement.text)
            self._prefix = f"{output[1]}." if output else ""  # version 1 has no struct
        elif word in ("if", "elseif", "else", *_LOOPS, *_ENDS):
            self._steer(word, Statement(statement.text.lstrip()[len(word) :], statement.line))
        elif word == "return" and self._runs:
            return False
        elif self._runs is not False:
            self._take(statement, word)
        return True

    def case(self) -> Case:
        """The tables as the statements left them."""
        variables = self._workspace.variables
        # Some scripts without a function line fill plain variables, as version 1 does.
        prefix = self._prefix if f"{self._prefix}bus" in variables else ""
        fields = {name: variables[prefix + name] for name in _FIELDS if prefix + name in variables}
        if "bus" not in fields and (skipped := self._first_skipped) and self._prefix == "mpc.":
            cause = f"the case is made by running '{shortened(skipped.text)}', and no file is run"
            advice = "Write it out in MATPOWER with savecase"
            raise InputError(f"{cause}. {advice}", self._file, skipped.line)

        def place(table: str, row: int) -> Place:
            body = self._literals.get(prefix + table)
            if body and sum(1 for _ in matrix_rows(body)) == len(fields[table]):
                return Place(self._file, next(islice(matrix_rows(body), row, None)).line)
            return Place(self._file, row=f"mpc.{table}, row {row + 1}")

        return Case(self._file, fields, self._bus_names, place)

    @property
    def _runs(self) -> bool | None:
        if not self._blocks:
            return True
        block = self._blocks[-1]
        return False if block.runs is False else block.outer_runs and block.runs

    def _steer(self, word: str, rest: Statement) -> None:
        if word in _ENDS:
            del self._blocks[-1:]
        elif word in _LOOPS:
            self._blocks.append(_Block(None, None, self._runs))
            if word.endswith("for") and (counter := _NAME.search(rest.text)):
                self._workspace.variables.pop(counter[0], None)
                rest = Statement(rest.text.partition("=")[2], rest.line)
            if self._runs is not False:
                self._skip_joined_body(rest)
        elif word == "if" or self._blocks:
            if word == "if":
                self._blocks.append(_Block(False, False, self._runs))
            block = self._blocks[-1]
            is_reached = block.outer_runs is not False and not block.has_run
            holds = is_reached and (word == "else" or self._truth(rest))
            if block.has_run is False:
                block.runs = block.has_run = holds
            else:
                block.runs = False if block.has_run else None
            if word == "else" and self._runs is not False:
                self._take(rest, "")

    def _truth(self, condition: Statement) -> bool | None:
        try:
            value = self._workspace.evaluate(condition.text)
            self._workspace.spend(value.size)
        except NotUnderstoodError:
            self._skip_joined_body(condition)
            return None
        return bool(value.size and value.all())

    def _skip_joined_body(self, head: Statement) -> None:
        """Without a comma, a block's first assignment is one statement with its head."""
        if equals := _EQUALS.search(head.text):
            self._skip(head, _NAME.findall(head.text[: equals.start()]))

    def _take(self, statement: Statement, word: str) -> None:
        equals = _EQUALS.search(statement.text)
        if word == "define_constants":
            for constants in INDEX_FUNCTIONS.values():
                self._define(list(constants), constants)
        elif word in _CLAUSES:
            self._skip_joined_body(statement)
        elif word in _HIDDEN_WRITERS or (word == statement.text.strip() and word not in _HARMLESS):
            # A lone name may be a script, which works on the caller's variables.
            self._skip(statement, [self._prefix + "bus"])
        elif equals:
            target = statement.text[: equals.start()].strip()
            line = statement.line + count_lines(statement.text[: equals.end()])
            names = _NAME.findall(target)
            names = names if target.startswith("[") else names[:1]
            try:
                self._assign(target, names, Statement(statement.text[equals.end() :], line))
            except NotUnderstoodError:
                self._skip(statement, names)

    def _assign(self, target: str, names: list[str], value: Statement) -> None:
        text = value.text.strip()
        if target.startswith("[") and text in INDEX_FUNCTIONS:
            self._define(re.findall(r"\w+|~", target), INDEX_FUNCTIONS[text])
            return
        if not self._runs or not names or not target.startswith(names[0]):
            raise NotUnderstoodError
        name = names[0]
        field = name.removeprefix(self._prefix)
        if name + "." == self._prefix and text in ("struct", "struct()", "[]"):
            return
        if name + "." == self._prefix or ("." in name and field not in _FIELDS):
            raise NotUnderstoodError  # costs and the like are not worth reading
        if target != name:
            self._assign_part(name, target[len(name) :], self._workspace.evaluate(text))
        elif field == "bus_name" and text.startswith("{"):
            self._bus_names = read_names(text, self._limits.buses)
        elif field in TABLES and text.startswith("[") and text.find("]") == len(text) - 1:
            body = Statement(value.text.replace("[", " ", 1).rstrip()[:-1], value.line)
            check_rows(field, count_rows(body, self._limits), self._limits, self._file)
            self._workspace.variables[name] = read_matrix(body, name, self._workspace, self._file)
            self._literals[name] = body
        else:
            whole = self._workspace.evaluate(text)
            self._workspace.spend(whole.size)
            self._workspace.variables[name] = whole.copy()  # its parts may be assigned later

    def _assign_part(self, name: str, subscripts: str, value: Array) -> None:
        if (old := self._workspace.variables.get(name)) is None:
            raise NotUnderstoodError
        rows, columns = self._workspace.subscripts(subscripts, old.shape)
        if value.shape == (0, 0) and len(columns) == old.shape[1] and (rows < len(old)).all():
            self._workspace.spend(old.size)
            self._workspace.variables[name] = np.delete(old, rows, axis=0)
            return
        if value.size not in (1, len(rows) * len(columns)):
            raise NotUnderstoodError
        # As in MATLAB, an assignment past the end makes the matrix grow.
        height = max(old.shape[0], int(rows.max(initial=-1)) + 1)
        width = max(old.shape[1], int(columns.max(initial=-1)) + 1)
        new = old
        if (height, width) != old.shape or old.dtype != np.float64:
            self._workspace.spend(height * width)
            new = np.zeros((height, width))
            new[: old.shape[0], : old.shape[1]] = old
        shaped = value if value.size == 1 else value.reshape(len(rows), len(columns))
        new[np.ix_(rows, columns)] = shaped
        self._workspace.variables[name] = new

    def _define(self, names: list[str], constants: dict[str, int]) -> None:
        for name, number in zip(names, constants.values(), strict=False):
            self._workspace.variables[name] = np.full((1, 1), float(number))

    def _skip(self, statement: Statement, names: list[str]) -> None:
        """Forget the plain variables that a statement sets, and warn if it sets the grid's data."""
        for name in names:
            field = name.removeprefix(self._prefix)
            if name + "." == self._prefix or (name.startswith(self._prefix) and field in _FIELDS):
                self._first_skipped = self._first_skipped or statement
                self._notes.tally(
                    "Statements that change the data were not understood, and were NOT applied",
                    f"line {statement.line} ({shortened(statement.text, 44)})",
                )
                return
            if field in EXTENSIONS:
                note_extension(field, self._notes)
            self._workspace.variables.pop(name, None)
