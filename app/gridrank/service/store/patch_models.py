"""The body of a patch. Each table's changes come as a list of elements, or as columns.

They are typed dictionaries, which are checked several times faster than models. Their fields
follow the columns of the grid's tables.
"""

from typing import Annotated, Any, Literal, TypeVar, cast

from pydantic import BeforeValidator, ConfigDict, Discriminator, Field, Tag, with_config
from typing_extensions import TypedDict

from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.table import FlagColumn, NumberColumn, OptionalIdColumn, Table

# No unknown field, and no text or null in place of a number: a misspelling must not pass.
STRICT = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

_LONG_LIST = 20_000

Item = TypeVar("Item")

RowNumber = Annotated[int, Field(ge=1, le=2**31, description="The place in the table, from 1.")]
BusId = int | str
# One wrong value in a list of thousands is likely to be followed by thousands more.
Many = Annotated[list[Item], Field(fail_fast=True)]

_TYPE_OF_COLUMN: dict[type, Any] = {
    NumberColumn: float,
    FlagColumn: Annotated[bool | Literal[0, 1], Field(union_mode="left_to_right")],
    OptionalIdColumn: BusId,
}


def _changes(title: str, table: type[Table], **own_names: Any) -> Any:
    """The two forms of one table's changes. What names an element, or joins it, is not set."""
    common = {"row": RowNumber, "label": str}
    common |= {"source_id": str} if "source_id" in table.schema else {}
    settable = {
        name: _TYPE_OF_COLUMN[type(column)]
        for name, column in table.schema.items()
        if type(column) in _TYPE_OF_COLUMN and name != "is_star"
    }
    columns = {name: cast(Any, Many)[kind] for name, kind in (common | settable).items()}
    by_element = _typed(f"{title}Values", common | own_names | settable)
    by_element.__doc__ = f"Name the element in one way: {', '.join(common | own_names)}."
    by_column = _typed(f"{title}Columns", columns)
    by_column.__doc__ = f"A value for each entry of {' or '.join(common)}, or else for each row."
    return cast(Any, _Changes)[by_element, by_column]


def _typed(name: str, members: dict[str, Any]) -> Any:
    return cast(Any, TypedDict)(name, members, total=False)


def _form(value: Any) -> str:
    return "columns" if isinstance(value, dict) else "elements"


def _as_generator(value: Any) -> Any:
    """pydantic holds the interpreter for a whole list. Behind a generator, other threads run."""
    is_long = isinstance(value, list) and len(value) > _LONG_LIST
    return (item for item in value) if is_long else value


Values = TypeVar("Values")
Columns = TypeVar("Columns")
_Changes = Annotated[
    Annotated[Many[Values], Field(strict=False), BeforeValidator(_as_generator), Tag("elements")]
    | Annotated[Columns, Tag("columns")],
    Discriminator(_form),
]

_BranchChanges: Any = _changes(
    "Branch",
    Branches,
    branch=Annotated[str, Field(description="FROM-TO:CIRCUIT. flow_mw enters at FROM.")],
    from_bus=BusId,
    to_bus=BusId,
    circuit=str | int,
)
_BusChanges: Any = _changes("Bus", Buses, bus=BusId)
_GeneratorChanges: Any = _changes(
    "Generator", Generators, generator=Annotated[str, Field(description="BUS:ID")]
)
_HvdcLinkChanges: Any = _changes("HvdcLink", HvdcLinks)


@with_config(STRICT)
class Patch(TypedDict, total=False):
    """Changes that are stored together as one new version, or not at all."""

    branches: _BranchChanges
    buses: _BusChanges
    generators: _GeneratorChanges
    hvdc_links: _HvdcLinkChanges
