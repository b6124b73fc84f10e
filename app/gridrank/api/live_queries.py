"""The query parameters of security, flows, remedies, alarms and events."""

from pydantic import Field

from gridrank.api.queries import OfVersion, Paging, Parameters, TableFormat, TableQuery
from gridrank.contingency.ac.rules import Kind
from gridrank.service.live.alarm_records import AlarmState
from gridrank.service.live.readings import AlarmKind
from gridrank.service.option_models import UPLOADS, Count, option_model
from gridrank.studies.assess.options import AssessOptions, Status
from gridrank.studies.flow.options import FlowOptions
from gridrank.studies.remedies.options import BASE_CASE, RemedyOptions

_REPEATABLE = "Repeat it for several."


class SecurityQuery(option_model(AssessOptions, ["of", "top", *UPLOADS]), OfVersion):  # type: ignore[misc]
    """How to assess. Files go in a watch or a job."""

    wait: bool = Field(True, description="false: take the watch's last assessment, however old.")


class SecurityListQuery(SecurityQuery, Paging):
    """Which of an assessment's rows."""

    status: list[Status] = Field([], description=f"Of contingencies. {_REPEATABLE}")
    outage: list[str] = Field([], description=f"Such as 1-2:1. {_REPEATABLE}")
    element: list[str] = Field([], description=f"Such as 1-2:1 or bus 5. {_REPEATABLE}")
    kind: list[Kind] = Field([], description=f"Of the violation. {_REPEATABLE}")
    min_severity: float | None = Field(None, ge=0, allow_inf_nan=False)


class FlowRowsQuery(TableQuery):
    """Which of a power flow's rows."""

    element: list[str] = Field([], description=f"A label or a bus id. {_REPEATABLE}")
    min_loading: float | None = Field(None, ge=0, le=10, description="Of branches: 1 is 100%.")


class FlowQuery(option_model(FlowOptions, ["of", "top"]), FlowRowsQuery):  # type: ignore[misc]
    """Which state."""


class RemediesQuery(option_model(RemedyOptions, ["top", *UPLOADS]), TableQuery):  # type: ignore[misc]
    """Which outage to cure, and by what means."""


class PreviewQuery(RemediesQuery, FlowRowsQuery):
    """Which remedy to show."""

    outage: str = Field(BASE_CASE, description="As in the remedy's row.")
    rank: Count = 1


class AlarmsQuery(Paging):
    """Which alarms."""

    format: TableFormat = "json"
    state: AlarmState = Field("open", description="Open ones may have been acknowledged.")
    kind: list[AlarmKind] = Field([], description=_REPEATABLE)
    element: list[str] = Field([], description=f"As the alarm spells it. {_REPEATABLE}")
    acknowledged: bool | None = None


class EventsQuery(Parameters):
    """Which events."""

    last_event_id: int | None = Field(None, ge=0, le=2**53, description="As Last-Event-ID.")
    duration_s: float | None = Field(
        None, ge=0, le=86_400, description="End after this long. 0 gives only what is stored."
    )
