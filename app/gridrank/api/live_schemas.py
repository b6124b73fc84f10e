"""The replies' types for security, flows, remedies, watches and alarms."""

from typing import Any, get_type_hints

from pydantic import create_model

from gridrank.api.schemas import (
    ASSESSMENT_ROWS,
    PowsyblContingencies,
    json_type,
    list_of,
    model_of,
    page_model,
)
from gridrank.service.live.account import Account
from gridrank.service.live.alarm_records import AlarmChange
from gridrank.service.live.alarms import SHOWN_TYPES
from gridrank.service.live.status import AlarmList, WatchStatus
from gridrank.service.live.verdict import Verdict
from gridrank.studies.assess.result import Assessment
from gridrank.studies.flow.rows import BranchFlow, BusFlow, GeneratorFlow
from gridrank.studies.flow.study import Flow
from gridrank.studies.remedies.result import Remedies
from gridrank.studies.remedies.rows import RemedyRow


def _members(kind: type) -> dict[str, Any]:
    return {name: json_type(each) for name, each in get_type_hints(kind).items()}


_ACCOUNT = _members(Account)
_JUDGED = _members(Verdict) | _ACCOUNT
_ALARM: dict[str, Any] = {name: (kind, ...) for name, kind in SHOWN_TYPES.items()}

Security = model_of("Security", Assessment, ("items", "of", "total"), grid_version=int, **_JUDGED)
SecurityPage = (
    page_model("SecurityRows", Assessment, *ASSESSMENT_ROWS, **_JUDGED) | PowsyblContingencies
)
FlowPage = page_model("Flow", Flow, BusFlow, BranchFlow, GeneratorFlow, **_ACCOUNT)
RemedyPage = page_model("RemedyRows", Remedies, RemedyRow, **_ACCOUNT)
Watch = model_of("Watch", WatchStatus)
Alarm = create_model("Alarm", __doc__="One trouble, from when it is found until it goes.", **_ALARM)
AlarmWithHistory = create_model(
    "AlarmWithHistory", __base__=Alarm, history=(list_of(AlarmChange), ...)
)
AlarmPage = model_of("Alarms", AlarmList, items=list_of(Alarm), offset=int)
