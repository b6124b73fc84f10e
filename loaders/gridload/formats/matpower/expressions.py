"""Works out the little MATLAB arithmetic that case files use. Nothing is ever executed."""

import re
from collections.abc import Callable
from math import inf, nan, pi
from typing import Any, NamedTuple

import numpy as np

from gridload.arrays import Array, Ints

_TOKEN = re.compile(
    r"(\s*+)("
    r"(?:[0-9]++(?:\.(?![*/^]))?+[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
    r"|[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+|\.[*/^]|[=~!<>]=|&&|\|\||\S)"
)
_CONSTANTS = {"pi": pi, "Inf": inf, "inf": inf, "NaN": nan, "nan": nan, "true": 1.0, "false": 0.0}
_FUNCTIONS: dict[str, Callable[[Array], Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10", "floor", "ceil")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "isinf", "isnan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    "find": lambda values: np.flatnonzero(values.T)[:, None] + 1.0,
}
# Each operator with how tightly it binds.
_OPERATORS: dict[str, tuple[int, Any]] = {
    **dict.fromkeys(("|", "||"), (1, np.logical_or)),
    **dict.fromkeys(("&", "&&"), (2, np.logical_and)),
    **dict.fromkeys(("~=", "!="), (3, np.not_equal)),
    "==": (3, np.equal),
    "<": (3, np.less),
    ">": (3, np.greater),
    "<=": (3, np.less_equal),
    ">=": (3, np.greater_equal),
    ":": (4, None),
    "+": (5, np.add),
    "-": (5, np.subtract),
    **dict.fromkeys(("*", ".*"), (6, np.multiply)),
    **dict.fromkeys(("/", "./"), (6, np.divide)),
    **dict.fromkeys(("^", ".^"), (8, np.power)),
}
_SIGN_BINDING = 7
_MAX_NESTING = 40
_MAX_LETTERS = 2_000_000  # a token takes a hundred times the memory of its letter


class NotUnderstoodError(Exception):
    """The text is more than the arithmetic known here."""


class Workspace:
    """The variables so far, all matrices, and how many more cells may still be worked out."""

    def __init__(self, cell_budget: int) -> None:
        self.variables: dict[str, Array] = {}
        self._cell_budget = cell_budget

    def spend(self, cell_count: float) -> None:
        """Count work before it is done, so that a short file cannot ask for endless work."""
        if not cell_count <= self._cell_budget:
            raise NotUnderstoodError
        self._cell_budget -= max(int(cell_count), 0)

    def evaluate(self, text: str) -> Array:
        """The value of an expression."""
        parser = _Parser(text, self)
        with np.errstate(all="ignore"):
            value = parser.expression()
        parser.expect("")
        return value

    def subscripts(self, text: str, shape: tuple[int, ...]) -> list[Ints]:
        """The positions (from 0) that "(rows, columns)" names in a matrix of this shape."""
        parser = _Parser(text, self)
        with np.errstate(all="ignore"):
            positions = parser.subscripts(shape)
        parser.expect("")
        return positions


class _Token(NamedTuple):
    space_before: str
    text: str


class _Parser:
    def __init__(self, text: str, workspace: Workspace) -> None:
        if len(text) > _MAX_LETTERS:
            raise NotUnderstoodError
        spelled = _TOKEN.findall(text.strip().replace("\n", ";"))
        self._tokens = [*map(_Token._make, spelled), _Token("", ""), _Token("", "")]
        self._place = 0
        self._workspace = workspace
        self._nesting = 0
        self._ends: list[int] = []  # what `end` stands for, in each open subscript

    def expression(self, binding: int = 0, in_row: bool = False) -> Array:
        """Read operators that bind tighter than `binding`. In a row, spaces part the cells."""
        self._nesting += 1
        if self._nesting > _MAX_NESTING:
            raise NotUnderstoodError
        value = self._operand(in_row)
        while (operator := self._next.text) in _OPERATORS and _OPERATORS[operator][0] > binding:
            following = self._tokens[self._place + 1]
            is_sign = operator in "+-" and self._next.space_before and not following.space_before
            if in_row and is_sign:
                break
            self._place += 1
            value = self._apply(operator, value, self.expression(_OPERATORS[operator][0], in_row))
            if operator == self._next.text == ":":  # a range with a step
                raise NotUnderstoodError
        self._nesting -= 1
        return value

    def subscripts(self, shape: tuple[int, ...]) -> list[Ints]:
        self.expect("(")
        rows = self._subscript(shape[0])
        self.expect(",")
        columns = self._subscript(shape[1])
        self.expect(")")
        self._workspace.spend(len(rows) * len(columns))
        return [rows, columns]

    def expect(self, text: str) -> None:
        if not self._accept(text):
            raise NotUnderstoodError

    @property
    def _next(self) -> _Token:
        return self._tokens[self._place]

    def _accept(self, text: str) -> bool:
        found = self._next.text == text
        self._place += found
        return found

    def _subscript(self, size: int) -> Ints:
        if self._accept(":"):
            self._workspace.spend(size)
            return np.arange(size)
        self._ends.append(size)
        chosen = self.expression().ravel(order="F")
        self._ends.pop()
        self._workspace.spend(len(chosen))
        if chosen.dtype == np.bool_:
            return np.flatnonzero(chosen)
        if not ((chosen >= 1) & (chosen < 2**31) & (chosen % 1 == 0)).all():
            raise NotUnderstoodError
        return chosen.astype(np.int64) - 1

    def _operand(self, in_row: bool) -> Array:
        text = self._next.text
        self._place += bool(text)
        if text in ("-", "+", "~", "!"):
            value = self.expression(_SIGN_BINDING, in_row)
            self._workspace.spend(value.size)
            return np.logical_not(value) if text in "~!" else value * float(f"{text}1")
        if text == "(":
            value = self.expression()
            self.expect(")")
            return value
        if text == "[":
            return self._matrix()
        if text[:1].isalpha():
            return self._named(text, in_row)
        try:
            return np.full((1, 1), float(text.lower().replace("d", "e")))
        except ValueError:
            raise NotUnderstoodError from None

    def _named(self, name: str, in_row: bool) -> Array:
        is_call = self._next.text == "(" and not (in_row and self._next.space_before)
        if (value := self._workspace.variables.get(name)) is not None:
            try:
                return value[np.ix_(*self.subscripts(value.shape))] if is_call else value
            except IndexError:
                raise NotUnderstoodError from None
        if is_call and name in _FUNCTIONS:
            argument = self._operand(in_row=False)
            self._workspace.spend(argument.size)
            return np.asarray(_FUNCTIONS[name](argument.astype(np.float64)))
        if name == "end" and self._ends:
            return np.full((1, 1), float(self._ends[-1]))
        if name in _CONSTANTS:
            return np.full((1, 1), _CONSTANTS[name])
        raise NotUnderstoodError

    def _matrix(self) -> Array:
        rows: list[list[Array]] = [[]]
        while not self._accept("]"):
            if self._accept(";"):
                rows.append([])
            elif not self._accept(","):
                block = self.expression(in_row=True)
                self._workspace.spend(block.size)
                rows[-1] += [block] if block.size else []
        try:
            return np.vstack([np.hstack(row) for row in rows if row] or [np.empty((0, 0))])
        except ValueError:
            raise NotUnderstoodError from None

    def _apply(self, operator: str, left: Array, right: Array) -> Array:
        scalars = (left.size == 1, right.size == 1)
        if operator == ":" and all(scalars):
            self._workspace.spend(abs(float(right.item()) - float(left.item())) + 1)
            return left + np.arange(np.floor(float(right.item()) - float(left.item())) + 1)
        # Without a dot, these are matrix algebra unless they work with a plain number.
        fits = {":": False, "*": any(scalars), "/": scalars[1], "^": all(scalars)}
        if not fits.get(operator, any(scalars) or left.shape == right.shape):
            raise NotUnderstoodError
        self._workspace.spend(max(left.size, right.size))
        return np.asarray(_OPERATORS[operator][1](left.astype(np.float64), right))
