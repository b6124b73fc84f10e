"""The body of a patch. Each table's changes come as a list of elements, or as columns.

They are typed dictionaries, which are checked several times faster than models.
"""

from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, ConfigDict, Discriminator, Field, Tag, with_config
from typing_extensions import TypedDict

# No unknown field, and no text or null in place of a number: a misspelling must not pass.
STRICT = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

_LONG_LIST = 20_000

Item = TypeVar("Item")

RowNumber = Annotated[int, Field(ge=1, le=2**31, description="The place in the table, from 1.")]
BusId = int | str
# One wrong value in a list of thousands is likely to be followed by thousands more.
Many = Annotated[list[Item], Field(fail_fast=True)]


class _Values(TypedDict, total=False):
    row: RowNumber
    in_service: bool


class BranchValues(_Values, total=False):
    """Name the branch by `branch`, by `row`, or by `from_bus`, `to_bus` and `circuit`.

    `flow_mw` enters the branch at the bus that is named first.
    """

    branch: Annotated[str, Field(description="FROM-TO:CIRCUIT")]
    from_bus: BusId
    to_bus: BusId
    circuit: str | int
    flow_mw: float
    rating_mva: float
    rating_b_mva: float
    rating_c_mva: float


class BusValues(_Values, total=False):
    """Name the bus by `bus` or by `row`."""

    bus: BusId
    load_mw: float
    load_mvar: float


class GeneratorValues(_Values, total=False):
    """Name the generator by `generator` or by `row`."""

    generator: Annotated[str, Field(description="BUS:ID")]
    output_mw: float
    output_mvar: float


class HvdcLinkValues(_Values, total=False):
    """Name the link by `row`."""

    sent_mw: float
    delivered_mw: float


class _Columns(TypedDict, total=False):
    row: Many[RowNumber]
    in_service: Many[bool]


class BranchColumns(_Columns, total=False):
    """A value for each entry of `row`, or else for each branch."""

    flow_mw: Many[float]
    rating_mva: Many[float]
    rating_b_mva: Many[float]
    rating_c_mva: Many[float]


class BusColumns(_Columns, total=False):
    """A value for each entry of `row`, or else for each bus."""

    load_mw: Many[float]
    load_mvar: Many[float]


class GeneratorColumns(_Columns, total=False):
    """A value for each entry of `row`, or else for each generator."""

    output_mw: Many[float]
    output_mvar: Many[float]


class HvdcLinkColumns(_Columns, total=False):
    """A value for each entry of `row`, or else for each HVDC link."""

    sent_mw: Many[float]
    delivered_mw: Many[float]


def _form(value: Any) -> str:
    return "columns" if isinstance(value, dict) else "elements"


def _as_generator(value: Any) -> Any:
    """pydantic holds the interpreter for a whole list. Behind a generator, other threads run."""
    is_long = isinstance(value, list) and len(value) > _LONG_LIST
    return (item for item in value) if is_long else value


Values = TypeVar("Values")
Columns = TypeVar("Columns")
Changes = Annotated[
    Annotated[Many[Values], Field(strict=False), BeforeValidator(_as_generator), Tag("elements")]
    | Annotated[Columns, Tag("columns")],
    Discriminator(_form),
]


@with_config(STRICT)
class Patch(TypedDict, total=False):
    """Changes that are stored together as one new version, or not at all."""

    branches: Changes[BranchValues, BranchColumns]
    buses: Changes[BusValues, BusColumns]
    generators: Changes[GeneratorValues, GeneratorColumns]
    hvdc_links: Changes[HvdcLinkValues, HvdcLinkColumns]
