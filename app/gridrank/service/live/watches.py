"""A watch: what a client sends for it, and how the store keeps it."""

import secrets
import sqlite3
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson
from pydantic import Field

from gridrank.contingency.outages import Numbering
from gridrank.runtime.options import BackendName
from gridrank.service.live.conditions import MAX_IMBALANCE
from gridrank.service.lru import Lru
from gridrank.service.option_models import option_model, options_shown
from gridrank.service.store.grids import Grids
from gridrank.service.store.patch_models import STRICT
from gridrank.service.store.sqlite import Store, now
from gridrank.studies.assess.options import AssessOptions
from gridrank.studies.flow.model import named_outage
from gridrank.studies.scope import chosen_monitoring, chosen_outages, with_files_read

_REQUEST_BYTES_IN_MEMORY = 50_000_000
_WATCHES = """SELECT grid, revision, created_at, tried_version, error, assessed_version,
    assessed_at, version_created_at, worst_severity FROM watches"""


class WatchRequest(option_model(AssessOptions, ["of", "top"])):  # type: ignore[misc]
    """The options of assess, and the rules of the alarms."""

    model_config = STRICT

    max_age_s: float | None = Field(
        300, gt=0, description="Raise an alarm after this long without a new version. null: never."
    )
    max_imbalance: float = Field(
        MAX_IMBALANCE, gt=0, le=10, description="Raise an alarm above this share of the load."
    )
    hysteresis: float = Field(
        0.02, ge=0, le=0.5, description="An alarm clears this far inside its limit, in severity."
    )
    hold_s: float = Field(
        600, ge=0, description="It also clears once it has kept its limit for this long."
    )
    backend: BackendName | None = Field(
        None, description="A database to store the results in. By default the server's back end."
    )

    @property
    def options(self) -> AssessOptions:
        """Its files are still unread, since the grid may be replaced."""
        return AssessOptions.among(dict(self))

    @property
    def given(self) -> dict[str, Any]:
        """The options that the client set."""
        return {name: getattr(self, name) for name in self.model_fields_set}

    def shown(self) -> dict[str, Any]:
        """Every option in force."""
        return dict(self) | options_shown(self.options)


class Progress(NamedTuple):
    """How far a watch has come. The last four are of the last assessment that succeeded."""

    tried_version: int | None
    error: str | None
    assessed_version: int | None
    assessed_at: str | None
    version_created_at: str | None
    worst_severity: float | None


@dataclass(frozen=True)
class Watch:
    """A stored watch. `revision` changes with its request."""

    grid: str
    revision: str
    created_at: str
    progress: Progress
    request: WatchRequest


class Watches:
    """Every statement on the table of watches."""

    def __init__(self, store: Store, grids: Grids) -> None:
        self._store = store
        self._grids = grids
        self._events = grids.events
        self._requests: Lru[str, WatchRequest] = Lru(_REQUEST_BYTES_IN_MEMORY)

    def find(self, grid: str) -> Watch | None:
        """A grid's watch, if it has one."""
        with self._store.reading() as db:
            row = db.execute(f"{_WATCHES} WHERE grid = ?", (grid,)).fetchone()
            return None if row is None else self._watch(db, row)

    def listed(self) -> list[Watch]:
        """All of them, by grid."""
        with self._store.reading() as db:
            return [self._watch(db, row) for row in db.execute(f"{_WATCHES} ORDER BY 1").fetchall()]

    def put(self, grid: str, request: WatchRequest) -> bool:
        """Check a watch against the newest version, and store it. Say whether it is the first."""
        self._check(grid, request.options)
        text = orjson.dumps(request.model_dump(exclude_unset=True), option=orjson.OPT_SORT_KEYS)
        with self._events.writing(grid) as db:
            self._grids.stamp(grid)
            query = "SELECT request = ? FROM watch_requests WHERE grid = ?"
            same = db.execute(query, (text, grid)).fetchone()
            if same != (1,):
                db.execute("DELETE FROM watches WHERE grid = ?", (grid,))
                db.execute(
                    "INSERT INTO watches (grid, revision, created_at) VALUES (?, ?, ?)",
                    (grid, secrets.token_hex(8), now()),
                )
                db.execute("INSERT INTO watch_requests VALUES (?, ?)", (grid, text))
                self._events.append(db, grid, [("watch", {"watched": True})])
        return same is None

    def _check(self, name: str, options: AssessOptions) -> None:
        grid = self._grids.snapshot(self._grids.stamp(name)).grid
        options = with_files_read(grid, options)
        if options.without:
            named_outage(grid, "without", options.without)
        chosen_outages(Numbering(grid), options)
        chosen_monitoring(grid, options)

    def _watch(self, db: sqlite3.Connection, row: Any) -> Watch:
        grid, revision, created_at, *progress = row
        if (request := self._requests.get(revision)) is None:
            query = "SELECT request FROM watch_requests WHERE grid = ?"
            (text,) = db.execute(query, (grid,)).fetchone()
            request = WatchRequest.model_validate_json(text)
            self._requests.put(revision, request, max(len(text), 10_000))
        return Watch(grid, revision, created_at, Progress(*progress), request)
