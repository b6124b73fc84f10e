"""Immutable tables of read-only NumPy columns, checked as they are made."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, NoReturn, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from gridload.arrays import Array, Flags, Floats, Texts
from gridload.errors import InputError, RowError

A = TypeVar("A", bound=Array)

# "007" and "+7" are not plain integers: as numbers they would lose the file's spelling.
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")


class Column(Generic[A]):
    """Declares one column of a table. A default of None makes it required."""

    dtype: ClassVar[type]

    def __init__(self, default: object = None) -> None:
        self.default = default

    def __set_name__(self, owner: type["Table"], name: str) -> None:
        self.name = name
        self.table = owner.title

    def __get__(self, table: "Table", owner: type) -> A:
        return cast(A, table._columns[self.name])

    def convert(self, values: ArrayLike) -> Array:
        """Give a checked copy of `values`."""
        raise NotImplementedError

    def refuse(self, wrong: Flags, values: Array, expectation: str) -> None:
        """Raise for the first row flagged as wrong, if there is one."""
        if wrong.any():
            row = int(wrong.argmax())
            value = values[row : row + 1].tolist()[0]
            raise RowError(f"{self.name} is {value!r}, but must be {expectation}", self.table, row)


class NumberColumn(Column[Floats]):
    """Finite numbers. Where the default is NaN, NaN stands for "not known"."""

    dtype = np.float64

    def __init__(self, default: float, minimum: float = -np.inf) -> None:
        super().__init__(default)
        self._may_be_unknown = bool(np.isnan(default))
        self._minimum = minimum

    def convert(self, values: ArrayLike) -> Array:
        try:
            numbers = np.array(values, dtype=np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{self.table}: {self.name} must hold numbers ({error})") from None
        wrong = np.isinf(numbers) if self._may_be_unknown else ~np.isfinite(numbers)
        self.refuse(wrong, numbers, "a finite number")
        self.refuse(numbers < self._minimum, numbers, f"at least {self._minimum:g}")
        return numbers


class FlagColumn(Column[Flags]):
    """True or false."""

    dtype = np.bool_

    def convert(self, values: ArrayLike) -> Array:
        given = np.asarray(values)
        if given.dtype != np.bool_:
            given = given.astype(object)
            self.refuse((given != 0) & (given != 1), given, "true, false, 1 or 0")
        return given.astype(np.bool_)


class TextColumn(Column[Texts]):
    """Python strings, optionally from a fixed set."""

    dtype = np.object_

    def __init__(self, default: str = "", choices: tuple[str, ...] = ()) -> None:
        super().__init__(default)
        self._choices = choices

    def convert(self, values: ArrayLike) -> Array:
        texts = _as_texts(values)
        if self._choices:
            self.refuse(~np.isin(texts, self._choices), texts, " or ".join(self._choices))
        return texts


class OptionalIdColumn(TextColumn):
    """Bus ids as text, which is empty where there is none."""

    def convert(self, values: ArrayLike) -> Array:
        given = np.array(values, dtype=object)
        return _as_texts(["" if _is_missing(value) else id_text(value) for value in given])


class IdColumn(Column[Array]):
    """Bus ids: int64 if every one is a plain integer, and strings otherwise."""

    def convert(self, values: ArrayLike) -> Array:
        if isinstance(values, np.ndarray) and values.dtype.kind == "i":
            return values.astype(np.int64)
        given = np.array(values, dtype=object)
        missing = np.array([_is_missing(value) for value in given], dtype=np.bool_)
        self.refuse(missing, given, "a bus id")
        texts = _as_texts([id_text(value) for value in given])
        return texts.astype(np.int64) if all(map(_PLAIN_INTEGER.fullmatch, texts)) else texts


def id_text(value: object) -> str:
    """Spell a bus id, so that 7, 7.0 and "7" name one bus."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _is_missing(value: object) -> bool:
    return value is None or value == "" or (isinstance(value, float) and not np.isfinite(value))


def _as_texts(values: ArrayLike) -> Texts:
    return np.array(list(map(str, np.array(values, dtype=object))), dtype=object)


class Table:
    """Columns of one length, given by keyword. One that is left out takes its default."""

    title: ClassVar[str]
    schema: ClassVar[Mapping[str, Column[Any]]]
    _columns: dict[str, Array]

    def __init_subclass__(cls) -> None:
        cls.schema = {name: item for name, item in vars(cls).items() if isinstance(item, Column)}

    def __init__(self, **columns: ArrayLike) -> None:
        given = self._convert(columns)
        row_count = len(next(iter(given.values()))) if given else 0
        for name, column in self.schema.items():
            if name in given:
                continue
            if column.default is not None:
                given[name] = np.full(row_count, column.default, dtype=column.dtype)
            elif row_count == 0:
                given[name] = column.convert([])
            else:
                raise InputError(f"{self.title}: the column {name} is required")
        self.__setstate__({name: given[name] for name in self.schema})

    def columns(self) -> dict[str, Array]:
        """Every column by name."""
        return dict(self._columns)

    def replace(self, **columns: ArrayLike) -> Self:
        """Give a table with these columns changed. It shares the others with this one."""
        table = object.__new__(type(self))
        table.__setstate__(self._columns | self._convert(columns))
        return table

    def _convert(self, columns: Mapping[str, ArrayLike]) -> dict[str, Array]:
        for name, values in columns.items():
            if name not in self.schema:
                known = ", ".join(self.schema)
                raise InputError(f"{self.title} have no column {name!r}. They have: {known}")
            shaped = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
            if shaped.ndim != 1:
                raise InputError(f"{self.title}: {name} must be a list, with one value a row")
        return {name: self.schema[name].convert(values) for name, values in columns.items()}

    def __getstate__(self) -> dict[str, Array]:
        return self._columns

    def __setstate__(self, columns: dict[str, Array]) -> None:
        first = next(iter(columns))
        for name, values in columns.items():
            if len(values) != len(columns[first]):
                raise InputError(
                    f"{self.title}: {name} has {len(values)} rows, "
                    f"but {first} has {len(columns[first])}"
                )
            values.flags.writeable = False
        object.__setattr__(self, "_columns", columns)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{self.title} are immutable: use replace({name}=...)")

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __repr__(self) -> str:
        return f"<{len(self)} {self.title}>"
