"""The rows of an assessment of snapshots. `hour` counts the snapshots from 1."""

from typing import NamedTuple

from gridrank.contingency.ac.rules import Kind
from gridrank.studies.assess.options import Status


class HourRow(NamedTuple):
    """One snapshot. Its `status` is the worst of its base case's and its outages'.

    The five fields from `unsolved` count outages, and those from `worst_outage` to `unit` are of
    the worst violation. `max_loading` and the voltages cover the base case and all outages.
    """

    hour: int
    time: str
    duration_h: float
    rank: int
    status: Status
    base_status: Status
    severity: float | None
    elements: int
    unsolved: int
    violation: int
    islanding: int
    unchecked: int
    secure: int
    worst_outage: str
    worst_element: str
    worst_kind: str
    worst_name: str
    before: float | None
    after: float | None
    limit: float | None
    unit: str
    load_mw: float | None
    imbalance_mw: float | None
    base_max_loading: float | None
    max_loading: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    reason: str


class ElementHoursRow(NamedTuple):
    """A branch or bus that is in violation for some `hours`, with its worst violation's fields.

    For `base_hours` of those, it is so before any outage.
    """

    element: str
    kind: Kind
    hours: float
    base_hours: float
    snapshots: int
    worst_hour: int
    worst_time: str
    worst_outage: str
    name: str
    kv: float | None
    before: float | None
    after: float
    limit: float
    unit: str
    severity: float
    base_loading: float | None
    loading: float | None
    outage_name: str


class OutageHoursRow(NamedTuple):
    """An outage that fails at some time. If it ever has no solution, that is its worst hour."""

    outage: str
    name: str
    unsolved_hours: float
    violation_hours: float
    worst_hour: int
    worst_time: str
    severity: float | None
    worst_element: str


class HourViolationRow(NamedTuple):
    """An element's worst violation in one snapshot, in which so many `outages` trouble it."""

    hour: int
    time: str
    outages: int
    outage: str
    kind: Kind
    element: str
    name: str
    kv: float | None
    before: float | None
    after: float
    limit: float
    unit: str
    severity: float
    base_loading: float | None
    loading: float | None
    outage_name: str
