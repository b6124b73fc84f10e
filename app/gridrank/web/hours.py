"""What a report holds of an assessment over snapshots."""

from typing import Any

import numpy as np

from gridrank.studies.snapshots.result import SnapshotAssessment
from gridrank.web.findings import with_nulls

_MOST_ROWS = 300
_WORST_HOURS = 10
_DRAWN_ELEMENTS = 30
_MOST_CURVES = 5  # for branches, and as many for buses
_HOURLY_AS_GIVEN = ("time", "duration_h", "status", "base_status")
_HOURLY_NUMBERS = (
    "base_max_loading",
    "max_loading",
    "min_voltage_pu",
    "max_voltage_pu",
    "severity",
)


def hours_of(result: SnapshotAssessment, options: dict[str, Any]) -> dict[str, Any]:
    """Ready for JSON. `shown` is the worst hour that has a base solution, or None."""
    hourly = result.view("hours").items.columns()
    elements = result.view("elements", _MOST_ROWS)
    is_solved = (hourly["base_status"] != "unsolved") & ~np.isnan(hourly["imbalance_mw"])
    ranks = np.where(is_solved, hourly["rank"], np.inf)
    shown = result.view("hours").items[int(ranks.argmin())] if is_solved.any() else None
    outages = result.view("contingencies", _MOST_ROWS)
    return {
        "summary": result.about()
        | {"elements": elements.total, "outages": outages.total, "options": options},
        "shown": shown and shown._asdict(),
        "hourly": {name: hourly[name].tolist() for name in _HOURLY_AS_GIVEN}
        | {name: with_nulls(hourly[name].astype(float).round(4)) for name in _HOURLY_NUMBERS},
        "worst_hours": result.view("hours", _WORST_HOURS).to_dict()["items"],
        "elements": elements.to_dict()["items"],
        "outages": outages.to_dict()["items"],
        "histories": _histories(result),
    }


def _histories(result: SnapshotAssessment) -> list[dict[str, Any]]:
    """The worst elements' severity by hour, and for a few the `values` of a duration curve."""
    rows = list(result.view("elements", _DRAWN_ELEMENTS))
    history = result.history([row.element for row in rows])
    values_of = {
        "overload": history.loading,
        "low_voltage": history.min_voltage_pu,
        "voltage_drop": history.min_voltage_pu,
        "high_voltage": history.max_voltage_pu,
    }
    branches = [row for row in rows if row.kind == "overload"]
    buses = [row for row in rows if "voltage" in row.kind]
    curved = branches[:_MOST_CURVES] + buses[:_MOST_CURVES]
    # Rounded up, so that the least violation is still one.
    severity = np.ceil(history.severity.astype(float) * 1000)
    return [
        {
            "severity_permille": [
                None if np.isnan(each) else int(each) for each in severity[place]
            ],
            "values": with_nulls(values_of[row.kind][place].astype(float).round(4))
            if row in curved
            else None,
        }
        for place, row in enumerate(rows)
    ]
