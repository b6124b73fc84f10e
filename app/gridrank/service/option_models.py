"""A study's options as pydantic fields, for query strings and job bodies."""

from collections.abc import Sequence
from math import inf
from types import GenericAlias
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, create_model

from gridrank.runtime.options import Option, Options, declared
from gridrank.service.store.patch_models import STRICT

Count = Annotated[int, Field(ge=1, le=2**53)]

UPLOADS = ("contingencies", "monitor_file", "subsystems")
"""The options that name a file in the library, and take its text here."""


class ContingencyList(BaseModel):
    """A file's text: a list in CSV, JSON, .con, .aux or MATPOWER's form, or a .sub or .mon file."""

    model_config = STRICT | {"frozen": True}  # options are keys of the cache

    filename: str = Field("", max_length=255, description="A hint at the format. Never opened.")
    text: str


def option_model(options: type[Options], without: Sequence[str] = ()) -> Any:
    """A base class with a field for each option. `Options` checks the bounds that it documents."""
    offered = (each for each in declared(options) if each.name not in without)
    members = {each.name: _field(each) for each in offered if _is_for_clients(each)}
    return create_model(options.__name__, **members)


def options_shown(options: Options) -> dict[str, Any]:
    """As a client would send them, but a file only by its name."""

    def shown(value: Any) -> Any:
        if isinstance(value, ContingencyList):
            return {"filename": value.filename}
        return "inf" if value == inf else value

    offered = filter(_is_for_clients, declared(type(options)))
    return {e.name: shown(getattr(options, e.name)) for e in offered if e.name not in ("of", "top")}


def _is_for_clients(option: Option) -> bool:
    """No client may name a place on the server's disk, so only files that come as text pass."""
    return option.name in UPLOADS or option.metavar not in ("FILE", "DIR", "FOLDER", "PATH")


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
