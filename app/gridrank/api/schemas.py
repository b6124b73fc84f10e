"""The replies' types, for the OpenAPI document. Those of results follow the library's own."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from types import GenericAlias, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel, Field, create_model

from gridrank.runtime.options import BackendName
from gridrank.service.computing import ServedRanking
from gridrank.service.databases.engines import Health
from gridrank.service.jobs.records import Job as JobRecord
from gridrank.studies import compare as comparison
from gridrank.studies import rank as ranking
from gridrank.studies.assess.result import Assessment
from gridrank.studies.assess.result import Counts as AssessedCounts
from gridrank.studies.assess.rows import AssessedRow, ElementRow, ViolationRow
from gridrank.studies.remedies.result import Counts as RemedyCounts
from gridrank.studies.remedies.result import Remedies
from gridrank.studies.remedies.rows import Patch, RemedyRow
from gridrank.studies.results import Rows
from gridrank.studies.screen.result import Screening
from gridrank.studies.screen.rows import CheckedRow, ContingencyRow, Overload
from gridrank.studies.tune import TimingRow, Tuning
from gridrank.studies.validate.hit_rate import MethodRow
from gridrank.studies.validate.study import Validation

# A screen's `Counts` has that name already.
_NAMES = {AssessedCounts: "AssessedCounts", RemedyCounts: "RemedyCounts"}


@functools.cache
def json_type(kind: Any) -> Any:
    """The type that a value has once it is JSON, where named tuples are objects."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return functools.reduce(operator.or_, map(json_type, arguments))
    if origin in (tuple, Rows):
        return list_of(arguments[0])
    if is_dataclass(kind) or hasattr(kind, "_fields"):
        return model_of(_NAMES.get(kind, kind.__name__), kind)
    return dict[str, Any] if kind is Patch else kind


def list_of(kind: Any) -> Any:
    """The JSON type of several."""
    return GenericAlias(list, json_type(kind))


def model_of(
    name: str, kind: Any, without: Sequence[str] = (), /, **overrides: Any
) -> type[BaseModel]:
    """The model of a dataclass or a named tuple."""
    hints = get_type_hints(kind) | overrides
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else kind._fields
    members: dict[str, Any] = {
        member: (overrides.get(member) or json_type(hints[member]), ...)
        for member in (*names, *overrides)
        if not member.startswith("_") and member not in without
    }
    return create_model(name, __doc__=kind.__doc__.split("\n\n")[0], **members)


def page_model(name: str, result: type, *row_types: Any, **more: Any) -> type[BaseModel]:
    """The model of some of a result's rows."""
    items = functools.reduce(operator.or_, map(list_of, row_types))
    return model_of(name, result, items=items, grid_version=int, offset=int, **more)


class PowsyblContingencies(BaseModel):
    """The reply to `format=powsybl`, which is JSON too."""

    type: str
    version: str
    name: str
    contingencies: list[dict[str, Any]]


RankingPage = (
    page_model("Ranking", ServedRanking, ranking.BranchRow, ranking.CorridorRow, ranking.BusRow)
    | PowsyblContingencies
)
ComparisonPage = page_model(
    "Comparison",
    comparison.Comparison,
    comparison.BranchChange,
    comparison.CorridorChange,
    comparison.BusChange,
)
ASSESSMENT_ROWS = (AssessedRow, ViolationRow, ElementRow)
JobResult = (
    RankingPage
    | page_model("Screening", Screening, CheckedRow, ContingencyRow)
    | page_model("Assessment", Assessment, *ASSESSMENT_ROWS)
    | page_model("Remedies", Remedies, RemedyRow)
    | page_model("Validation", Validation, MethodRow)
    | page_model("Tuning", Tuning, TimingRow)
)
Outage = model_of(
    "Outage",
    ContingencyRow,
    overloads=list_of(Overload),
    base_overloads=list_of(Overload),
    grid=str,
    grid_version=int,
    synthetic=bool,
    notes=list[str],
)
Job = json_type(JobRecord)


class Problem(BaseModel):
    """RFC 9457 problem details."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Not Found"])
    status: int = Field(examples=[404])
    detail: str = Field(examples=["there is no grid named 'north'"])
    request_id: str = Field(examples=["6f1c2a9be0d34c57"])


class GridVersion(BaseModel):
    """One version of a grid."""

    version: int = Field(examples=[3])
    etag: str = Field(examples=['"3-9f2c41d07be6a851"'])
    created_at: str = Field(examples=["2026-01-15T08:30:00.000Z"])


class GridInfo(GridVersion):
    """A version, and what it holds."""

    name: str = Field(examples=["ieee118"])
    synthetic: bool
    source_format: str = Field(examples=["matpower"])
    buses: int = Field(examples=[118])
    branches: int = Field(examples=[186])
    generators: int = Field(examples=[54])
    hvdc_links: int
    stale_flows: int = Field(description="Given flows that predate the switching or injections.")
    stale_injections: int = Field(description="Loads, units and links that predate the flows.")
    notes: list[str] = Field(description="What the reader skipped or assumed.")
    tuned_threads: dict[BackendName, int]
    databases: dict[BackendName, int] = Field(description="The version that each one holds.")


class Elements(BaseModel):
    """Rows of one of a grid's tables: `row`, `label`, and every column of the model."""

    grid: str
    grid_version: int
    total: int
    offset: int
    items: list[dict[str, int | float | str | bool | None]]


class Drawing(BaseModel):
    """A grid by column, in the order of its rows, with a position for every bus."""

    grid: str
    grid_version: int
    geographic: bool = Field(description="False if the positions come from an automatic layout.")
    areas: list[str]
    buses: dict[str, list[int | float | str | bool]]
    branches: dict[str, list[int | float | str | bool]]


class Demo(BaseModel):
    """A grid that comes with gridrank."""

    name: str = Field(examples=["ieee118"])


class Liveness(BaseModel):
    """The process answers."""

    status: Literal["ok"]


class BackendState(BaseModel):
    """Whether a back end answers."""

    name: BackendName
    state: Literal["up", "down", "not_configured"]


class Readiness(BaseModel):
    """Ready: the kernels are compiled, and the store and every configured back end are up."""

    ready: bool
    kernels: Literal["compiling", "ready", "failed"]
    store: Literal["up", "down"]
    writable: bool = Field(description="False while the disk is full. Reading goes on.")
    backends: list[BackendState]


def _listing(name: str, item: Any, **more: Any) -> type[BaseModel]:
    return create_model(name, items=(list[item], ...), **more)


Grids = _listing("Grids", GridInfo)
Versions = _listing("Versions", GridVersion)
Demos = _listing("Demos", Demo)
Jobs = _listing("Jobs", Job)
Backends = _listing("Backends", json_type(Health), max_threads=(int, ...), thread_budget=(int, ...))
