"""Query parameters. An unknown one is refused: a misspelt outage must not rank the whole grid."""

import functools
from collections.abc import Mapping
from typing import Annotated, Literal, TypeVar, get_args, get_origin
from urllib.parse import parse_qs

from fastapi import Request
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gridload.errors import OptionError
from gridload.formats.options import DecimalMark, ImpedanceUnit
from gridrank.api.problems import describe_faults
from gridrank.contingency_files.formats import ExportFormat
from gridrank.runtime.options import BackendName, Flows, Weight
from gridrank.service.option_models import UPLOADS, Count, option_model
from gridrank.service.store.snapshot import GridName, Version
from gridrank.studies.options import CompareOptions, LimitOptions, RankOptions
from gridrank.studies.what_if import WhatIf

Query = TypeVar("Query", bound=BaseModel)
TableFormat = Literal["json", "csv", "csv-bom"]
ResultFormat = Literal[TableFormat, ExportFormat]


class Parameters(BaseModel):
    """The root of them all."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class OfVersion(Parameters):
    """Which version of a grid."""

    version: Version | None = Field(None, description="By default the newest.")


class Paging(Parameters):
    """Which rows, and in what form."""

    top: Count | None = Field(None, description="At most this many rows. By default all.")
    offset: Annotated[int, Field(ge=0, le=2**53, description="Rows to skip first.")] = 0
    format: ResultFormat = Field(
        "json", description="csv-bom is CSV for Excel. The last four are contingency files."
    )

    def require_table(self, advice: str) -> None:
        """Refuse a contingency file of rows that name an outage, but do not say what it trips."""
        if self.format not in get_args(TableFormat):
            raise OptionError(f"format={self.format} lists outages: {advice}")


class TableQuery(Paging, OfVersion):
    """Rows that are no outages."""

    format: TableFormat = "json"


class OutageQuery(OfVersion):
    """Elements to take out of service, for this request only."""

    out_branch: list[str] = Field([], description="FROM-TO:CIRCUIT. Repeat it for several.")
    out_bus: list[str] = Field([], description="A bus id. Repeat it for several.")

    @property
    def what_if(self) -> WhatIf:
        """The outage."""
        return WhatIf(tuple(self.out_branch), tuple(self.out_bus))


class TripQuery(option_model(LimitOptions), OutageQuery):  # type: ignore[misc]
    """One outage, and what counts as an overload."""


class RankingQuery(option_model(RankOptions, ["of", "top"]), Paging, OutageQuery):  # type: ignore[misc]
    """How to rank."""

    backend: BackendName | None = Field(None, description="By default the server's own default.")
    threads: Count | None = Field(None, description="By default the tuned count.")


@functools.lru_cache(maxsize=256)
def ranking_query(text: bytes) -> RankingQuery:
    """Parse a query string. FastAPI's parsing would cost more than the rest of a cached read."""
    lists = _lists_of(RankingQuery)
    given = _values_of(text).items()
    return _validated(
        RankingQuery, {key: each if key in lists else each[-1] for key, each in given}
    )


def parse_query(model: type[Query], request: Request) -> Query:
    """Parse a query that overrides a watch: an empty value means none, and the rest stays unset."""
    lists = _lists_of(model)
    given: dict[str, object] = {}
    for name, values in _values_of(request.scope["query_string"]).items():
        if name in UPLOADS:
            raise OptionError(f"{name} is a file. Send its text in a watch or a job")
        if name not in lists and len(set(values)) > 1:
            advice = ". Join outages with ' + '" if name == "after" else ""
            raise OptionError(f"query.{name[:200]} is given {len(values)} times{advice}")
        given[name] = list(filter(None, values)) if name in lists else values[0] or None
    return _validated(model, given)


def _values_of(text: bytes) -> dict[str, list[str]]:
    return parse_qs(text.decode(errors="replace"), keep_blank_values=True)


def _lists_of(model: type[BaseModel]) -> set[str]:
    fields = model.model_fields.items()
    return {name for name, field in fields if get_origin(field.annotation) is list}


def _validated(model: type[Query], given: Mapping[str, object]) -> Query:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults = [{**fault, "loc": ("query", *fault["loc"])} for fault in error.errors()]
        raise OptionError(describe_faults(faults)) from None


class ComparisonQuery(option_model(CompareOptions, ["top"]), RankingQuery):  # type: ignore[misc]
    """A ranking, and how its base differs. The base has no outage."""

    format: TableFormat = "json"
    base_version: Version | None = Field(None, description="By default `version`.")
    base_weight: Weight | None = Field(None, description="By default `weight`.")
    base_flows: Flows | None = Field(None, description="By default `flows`, or dc with an outage.")


class UploadQuery(Parameters):
    """How to read the body."""

    filename: str = Field("", max_length=255, description="A hint at the format. Never opened.")
    demo: Literal["ieee118", "sichuan-sized"] | None = Field(
        None, description="In place of a body."
    )
    encoding: str | None = Field(None, max_length=40, description="Such as gbk or cp1252.")
    column: list[str] = Field([], description="OURS=THEIRS, such as from_bus=Start. Repeatable.")
    impedance_unit: ImpedanceUnit | None = None
    base_mva: float | None = Field(None, description="For tables only.")
    decimal: DecimalMark | None = None


class JobsQuery(Parameters):
    """Which jobs."""

    grid: GridName | None = None
