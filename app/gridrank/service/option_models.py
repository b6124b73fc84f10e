"""A study's options as pydantic fields, for query strings and job bodies."""

from collections.abc import Sequence
from math import inf
from types import GenericAlias
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, create_model

from gridrank.runtime.options import Option, Options, declared
from gridrank.service.store.patch_models import STRICT

Count = Annotated[int, Field(ge=1, le=2**53)]


class ContingencyList(BaseModel):
    """The text of a list in CSV, JSON, .con or .aux, or of a MATPOWER change table."""

    model_config = STRICT

    filename: str = Field("", max_length=255, description="A hint at the format. Never opened.")
    text: str


def option_model(options: type[Options], without: Sequence[str] = ()) -> Any:
    """A base class with a field for each option. `Options` checks the bounds that it documents."""
    members = {each.name: _field(each) for each in declared(options) if each.name not in without}
    return create_model(options.__name__, **members)


def _field(option: Option) -> Any:
    kind, default = option.kind, option.default
    bounds: dict[str, Any] = {}
    if option.metavar == "FILE":
        kind = ContingencyList
    elif option.metavar == "AREA":
        kind = str | int
    elif kind is int:
        kind = Count
    elif kind is float:
        bounds = {"exclusiveMinimum": 0} if option.least is None else {"minimum": option.least}
    if option.most == inf:
        kind |= Literal["inf"]
    elif option.most is not None:
        bounds["maximum"] = option.most
    if option.is_list:
        kind, default = GenericAlias(list, kind), None if default is None else list(default)
    info = Field(default, description=option.help, json_schema_extra=bounds)
    return (kind | None if default is None else kind, info)
