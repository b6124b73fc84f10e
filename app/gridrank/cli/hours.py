"""An assessment of snapshots as text for people."""

from typing import TYPE_CHECKING, Any

from gridrank.cli.delivery import grid_title
from gridrank.cli.terminal import printable
from gridrank.cli.verdicts import model_words

if TYPE_CHECKING:
    from gridrank.studies.snapshots.result import SnapshotAssessment

_TITLES = {
    "hours": "The worst snapshots",
    "elements": "Elements in violation",
    "contingencies": "Outages that fail",
    "violations": "The worst violations",
}
_HEADERS = {
    "hours": (
        *("hour", "time", "status", "load MW", "highest loading", "unsolved", "violating"),
        *("worst", "element", "at", "after outage"),
    ),
    "elements": (
        *("element", "name", "kind", "hours", "before any outage", "worst hour", "time", "at"),
        *("after outage", "name"),
    ),
    "contingencies": (
        *("outage", "name", "hours unsolved", "hours violating", "worst hour", "time"),
        "worst element",
    ),
    "violations": ("hour", "time", "kind", "element", "name", "at", "after outage", "name"),
}


def snapshots_heading(result: "SnapshotAssessment") -> str:
    """What was asked, and the snapshots by their worst status."""
    limit = f"{100 * result.threshold:g}% of rating {result.rating.upper()}"
    counts = ", ".join(f"{count:,} {status}" for status, count in result.counts._asdict().items())
    lines = [
        f"{grid_title(result)}: {result.model.upper()} assessment ({model_words(result)}, {limit}, "
        f"threads {result.threads}, {result.elapsed_s:.3f} s)",
        f"Snapshots: {result.snapshots:,}, for {result.hours:,g} h. By their worst case: {counts}.",
    ]
    if result.without_base_solution:
        lines.append(f"Without a base solution: {result.without_base_solution:,} of the unsolved.")
    if result.not_assessed:
        lines.append(f"Not assessed: {result.not_assessed:,} of the unchecked.")
    return "\n".join(map(printable, lines))


def snapshots_table(result: "SnapshotAssessment", most: int, with_elements: bool) -> str:
    """The heading and the worst rows, and then those of the elements."""
    views = [result.view(result.of, most)]
    if with_elements:
        views.append(result.view("elements", most))
    return "\n".join([snapshots_heading(result) + "\n", *map(_section, views)])


def _section(view: "SnapshotAssessment") -> str:
    from gridrank.cli.tables import table_text

    if not view.total:
        return f"{_TITLES[view.of]}: none.\n"
    rows = list(view.items)
    text = f"{_TITLES[view.of]}:\n\n"
    text += table_text(_HEADERS[view.of], [_cells(view, row) for row in rows])
    if len(rows) < view.total:
        text += f"\n{len(rows)} of {view.total:,} rows. --top N, or --of {view.of} --format csv, "
        text += "gives more.\n"
    if reasons := [row for row in rows if view.of == "hours" and row.reason][:3]:
        text += "\n" + "".join(printable(f"Hour {r.hour}: {r.reason}.") + "\n" for r in reasons)
    return text


def _cells(view: "SnapshotAssessment", row: Any) -> list[object]:
    if view.of == "hours":
        load = "" if row.load_mw is None else f"{row.load_mw:,.0f}"
        loading = "" if row.max_loading is None else f"{row.max_loading:.1%}"
        return [
            *(row.hour, _time(row.time, row.hour), row.status, load, loading),
            *(str(count or "") for count in (row.unsolved, row.violation)),
            *(row.worst_kind, row.worst_element, _value(view, row, row.worst_kind)),
            row.worst_outage,
        ]
    if view.of == "violations":
        named = [row.kind, row.element, row.name, _value(view, row, row.kind)]
        return [row.hour, _time(row.time, row.hour), *named, row.outage, row.outage_name]
    worst = [row.worst_hour, _time(row.worst_time, row.worst_hour)]
    if view.of == "elements":
        hours = [_hours(row.hours), _hours(row.base_hours)]
        outage = [_value(view, row, row.kind), row.worst_outage, row.outage_name]
        return [row.element, row.name, row.kind, *hours, *worst, *outage]
    hours = [_hours(row.unsolved_hours), _hours(row.violation_hours)]
    return [row.outage, row.name, *hours, *worst, row.worst_element]


def _time(time: str, hour: int) -> str:
    return "" if time == str(hour) else time


def _hours(hours: float) -> int | str:
    return f"{hours:g}" if hours % 1 else int(hours)


def _value(view: "SnapshotAssessment", row: Any, kind: str) -> str:
    if kind == "overload":
        return f"{view.threshold * row.after / row.limit:.1%}"
    return f"{row.after:,.{1 if kind == 'reserve' else 3}f} {row.unit}" if kind else ""
