"""What a version holds: its tables, and where to draw it."""

from collections import namedtuple
from dataclasses import dataclass
from typing import Annotated, Any, Literal, cast

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from gridload.arrays import Array
from gridload.labels import branch_labels, generator_labels
from gridrank.api import documents, schemas
from gridrank.api.context import Name, answer_of, service_of
from gridrank.api.queries import OfVersion, TableQuery
from gridrank.api.replies import json_reply, result_reply, to_json
from gridrank.contingency.outages import Numbering
from gridrank.service.computing import Caller
from gridrank.service.store.snapshot import Snapshot
from gridrank.studies.results import Result, Rows
from gridrank.web.drawing import drawing_of

router = APIRouter(prefix="/v1/grids/{name}", tags=["grids"])

TableName = Literal["buses", "branches", "generators", "hvdc_links"]

_LABELS = {"branches": branch_labels, "generators": generator_labels}


@dataclass(frozen=True, kw_only=True, eq=False)
class _Elements(Result[Any]):
    threads: int = 0
    elapsed_s: float = 0.0

    def about(self) -> dict[str, Any]:
        return {"grid": self.grid, "grid_version": self.grid_version, "total": self.total}


@router.get("/elements/{table}", response_model=schemas.Elements, responses=documents.AS_CSV)
def list_elements(
    request: Request, name: Name, table: TableName, query: Annotated[TableQuery, Query()]
) -> Response:
    """One table of a version, in the order of its rows."""
    grids = service_of(request).grids
    snapshot = grids.snapshot(grids.stamp(name, query.version))
    grid = snapshot.grid
    row_count = len(getattr(grid, table))
    columns: dict[str, Array] = {"row": np.arange(1, row_count + 1)}
    if table in _LABELS:
        columns["label"] = _LABELS[table](grid)
    columns |= getattr(grid, table).columns()
    if table not in _LABELS:  # last, for programs that read the CSV by position
        columns["label"] = Numbering(grid).names(table).astype(str).astype(object)
    elements = _Elements(
        items=Rows.from_columns(cast(Any, namedtuple)("Element", columns), columns),
        grid=name,
        synthetic=grid.synthetic,
        grid_version=snapshot.stamp.version,
        total=row_count,
    )
    return result_reply(elements, query, table, lambda: grid)


@router.get("/drawing", response_model=schemas.Drawing)
async def get_drawing(
    request: Request, name: Name, query: Annotated[OfVersion, Query()]
) -> Response:
    """Buses with positions, from their coordinates or laid out, and the branches between them."""

    def draw(snapshot: Snapshot, caller: Caller) -> tuple[bytes, int]:
        source = {"grid": name, "grid_version": snapshot.stamp.version}
        body = to_json(source | drawing_of(snapshot.grid))
        return body, len(body)

    service = service_of(request)
    drawing = service.answer(service.grids.stamp(name, query.version), "drawing", "drawing", draw)
    return json_reply(await answer_of(request, drawing))
