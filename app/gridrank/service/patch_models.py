"""The body of a patch. Each table's changes come as a list of elements, or as columns."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag

# One wrong value in a list of thousands is likely to be followed by thousands more.
_FAIL_FAST = Field(fail_fast=True)

RowNumber = Annotated[int, Field(ge=1, le=2**31, description="The place in the table, from 1.")]
BusId = int | str
Numbers = Annotated[list[float], _FAIL_FAST]
States = Annotated[list[bool], _FAIL_FAST]


class Strict(BaseModel):
    """Refuses unknown fields, and text in place of a number: a misspelling must not pass."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Values(Strict):
    """New values for one element."""

    row: RowNumber | None = None
    in_service: bool | None = None


class BranchValues(Values):
    """Name the branch by `branch`, by `row`, or by `from_bus`, `to_bus` and `circuit`.

    `flow_mw` enters the branch at the bus that is named first.
    """

    branch: str | None = Field(None, description="FROM-TO:CIRCUIT")
    from_bus: BusId | None = None
    to_bus: BusId | None = None
    circuit: str | int | None = None
    flow_mw: float | None = None
    rating_mva: float | None = None
    rating_b_mva: float | None = None
    rating_c_mva: float | None = None


class BusValues(Values):
    """Name the bus by `bus` or by `row`."""

    bus: BusId | None = None
    load_mw: float | None = None
    load_mvar: float | None = None


class GeneratorValues(Values):
    """Name the generator by `generator` or by `row`."""

    generator: str | None = Field(None, description="BUS:ID")
    output_mw: float | None = None
    output_mvar: float | None = None


class HvdcLinkValues(Values):
    """Name the link by `row`."""

    sent_mw: float | None = None
    delivered_mw: float | None = None


class Columns(Strict):
    """New values by column: one for each entry of `row`, or else for each row of the table."""

    row: Annotated[list[RowNumber], _FAIL_FAST] | None = None
    in_service: States | None = None


class BranchColumns(Columns):
    """New values for many branches."""

    flow_mw: Numbers | None = None
    rating_mva: Numbers | None = None
    rating_b_mva: Numbers | None = None
    rating_c_mva: Numbers | None = None


class BusColumns(Columns):
    """New values for many buses."""

    load_mw: Numbers | None = None
    load_mvar: Numbers | None = None


class GeneratorColumns(Columns):
    """New values for many generators."""

    output_mw: Numbers | None = None
    output_mvar: Numbers | None = None


class HvdcLinkColumns(Columns):
    """New values for many HVDC links."""

    sent_mw: Numbers | None = None
    delivered_mw: Numbers | None = None


def _form(value: Any) -> str:
    return "columns" if isinstance(value, dict) else "elements"


_BY_FORM, _ELEMENTS, _COLUMNS = Discriminator(_form), Tag("elements"), Tag("columns")


class Patch(Strict):
    """Changes that are stored together as one new version, or not at all."""

    branches: Annotated[
        Annotated[list[BranchValues], _FAIL_FAST, _ELEMENTS] | Annotated[BranchColumns, _COLUMNS],
        _BY_FORM,
    ] = []
    buses: Annotated[
        Annotated[list[BusValues], _FAIL_FAST, _ELEMENTS] | Annotated[BusColumns, _COLUMNS],
        _BY_FORM,
    ] = []
    generators: Annotated[
        Annotated[list[GeneratorValues], _FAIL_FAST, _ELEMENTS]
        | Annotated[GeneratorColumns, _COLUMNS],
        _BY_FORM,
    ] = []
    hvdc_links: Annotated[
        Annotated[list[HvdcLinkValues], _FAIL_FAST, _ELEMENTS]
        | Annotated[HvdcLinkColumns, _COLUMNS],
        _BY_FORM,
    ] = []
