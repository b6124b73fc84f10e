"""What every result has in common: typed rows, and an account of how they were made."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, overload

import numpy as np

from gridload.arrays import Array, Ints
from gridload.extras import import_extra

if TYPE_CHECKING:
    import pandas

Row = TypeVar("Row", bound=NamedTuple, covariant=True)

_CHUNK_ROWS = 8192


class Rows(Sequence[Row]):
    """A sequence of named tuples that are made only when they are read. NaN reads as None."""

    def __init__(
        self, row_type: type[Row], positions: range, take: Callable[[Ints], Mapping[str, Array]]
    ) -> None:
        """`take` gives every field's column at some of the `positions`."""
        self._row_type = row_type
        self._positions = positions
        self._take = take

    @classmethod
    def from_columns(cls, row_type: type[Row], columns: Mapping[str, Array]) -> "Rows[Row]":
        """Rows over columns that are already whole."""
        row_count = len(columns[row_type._fields[0]])
        return cls(
            row_type,
            range(row_count),
            lambda positions: {name: column[positions] for name, column in columns.items()},
        )

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self._row_type._fields

    def columns(self) -> dict[str, Array]:
        """The rows as NumPy columns."""
        span = self._positions
        taken = self._take(np.arange(span.start, span.stop, span.step))
        return {name: taken[name] for name in self.fields}

    def __len__(self) -> int:
        return len(self._positions)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> "Rows[Row]": ...
    def __getitem__(self, index: int | slice) -> "Row | Rows[Row]":
        if isinstance(index, slice):
            return Rows(self._row_type, self._positions[index], self._take)
        position = self._positions[index]
        return next(iter(Rows(self._row_type, range(position, position + 1), self._take)))

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), _CHUNK_ROWS):
            columns = self[start : start + _CHUNK_ROWS].columns().values()
            yield from map(self._row_type._make, zip(*map(_plain, columns), strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rows.from_columns, (self._row_type, self.columns())

    def __repr__(self) -> str:
        return f"<{len(self)} rows of {', '.join(self.fields)}>"


def _plain(column: Array) -> list[Any]:
    if column.dtype.kind == "f" and (unknown := np.isnan(column)).any():
        column = column.astype(object)
        column[unknown] = None
    values: list[Any] = column.tolist()
    return values


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Generic[Row]):
    """Rows, most important first. A subclass adds fields that say how they were made.

    Attributes:
        grid: The grid's name.
        synthetic: True if the grid is made up.
        grid_version: The stored version, where the service made the result.
        total: How many rows there were before `top` or paging cut them.
        notes: What a reader should know before trusting the rows, a sentence each.
    """

    items: Rows[Row]
    grid: str
    synthetic: bool
    grid_version: int | None = None
    total: int
    threads: int
    elapsed_s: float
    notes: tuple[str, ...] = ()

    def about(self) -> dict[str, Any]:
        """Everything but the rows, ready for JSON."""
        names = (field.name for field in fields(self))
        return {
            name: _jsonable(getattr(self, name))
            for name in names
            if name != "items" and not name.startswith("_")
        }

    def to_dict(self) -> dict[str, Any]:
        """The result as the command and the service give it in JSON."""
        return self.about() | {"items": _jsonable(self.items)}

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows as a DataFrame, with `about()` in its `attrs`."""
        frame = import_extra("pandas", "pandas", "to_pandas()").DataFrame(self.items.columns())
        frame.attrs.update(self.about())
        return frame

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.items)


def _jsonable(value: Any) -> Any:
    if isinstance(value, Rows):
        return [row._asdict() for row in value]
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    if hasattr(value, "_asdict"):
        return value._asdict()
    return [_jsonable(item) for item in value] if isinstance(value, tuple) else value
