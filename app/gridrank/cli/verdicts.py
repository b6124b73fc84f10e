"""An assessment as text for people: the base case's verdict, and then the worst rows."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from gridrank.cli.delivery import grid_title
from gridrank.cli.terminal import printable

if TYPE_CHECKING:
    from gridrank.studies.assess.base_verdict import BaseVerdict
    from gridrank.studies.assess.result import Assessment
    from gridrank.studies.flow.rows import Totals
    from gridrank.studies.flow.study import Flow
    from gridrank.studies.remedies.result import Remedies
    from gridrank.studies.snapshots.result import SnapshotAssessment

_LISTED_IN_A_LINE = 5
_VALUES = ("kV", "before", "after", "limit")
_HEADERS = {
    "contingencies": (
        *("rank", "outage", "name", "status", "violations", "worst", "element", "name"),
        *(*_VALUES, "lost"),
    ),
    "violations": ("outage", "name", "kind", "element", "name", *_VALUES),
    "elements": ("element", "name", "kind", *_VALUES, "outages", "worst outage", "name"),
}


def model_words(result: "Assessment | Flow | Remedies | SnapshotAssessment") -> str:
    """How the grid was solved."""
    words = [f"{result.slack} slack"]
    if result.model == "ac":
        words.append("reactive limits" if result.reactive_limits else "no reactive limits")
    return ", ".join(words + [f"without {' + '.join(result.without)}"] * bool(result.without))


def totals_line(totals: "Totals | BaseVerdict") -> str:
    """A state's MW."""
    held = totals.buses_at_a_reactive_limit
    # Adding 0 turns -0.0 into 0.0.
    added_mw, losses_mw = round(totals.imbalance_mw, 1) + 0, round(totals.losses_mw, 1) + 0
    return (
        f"Generation {totals.generation_mw:,.1f} MW ({added_mw:+,.1f} on its schedule), "
        f"load {totals.load_mw:,.1f} MW, losses {losses_mw:,.1f} MW."
    ) + f" Buses at a reactive limit: {held:,}." * bool(held)


def assessment_heading(result: "Assessment") -> str:
    """What was asked, the base case's verdict, and the counts."""
    limit = f"{100 * result.threshold:g}% of rating {result.rating.upper()}"
    counts = ", ".join(f"{count:,} {status}" for status, count in result.counts._asdict().items())
    what = "Outages" if result.order == 1 else f"Selected sets of {result.order}"
    lines = [
        f"{grid_title(result)}: {result.model.upper()} assessment ({model_words(result)}, {limit}, "
        f"threads {result.threads}, {result.elapsed_s:.3f} s)",
        *_base_lines(result.base),
        f"{what}: {sum(result.counts):,}. {counts}.",
    ]
    return "\n".join(map(printable, lines))


def _base_lines(base: "BaseVerdict") -> Iterator[str]:
    facts = [f"Base case: {base.status}."]
    if base.max_loading is not None:
        facts.append(f"Highest loading {base.max_loading:.1%} of rating A.")
    if base.min_voltage_pu is not None:
        facts.append(f"Voltages {base.min_voltage_pu:.3f} to {base.max_voltage_pu:.3f} pu.")
    yield " ".join(facts)
    yield f"  {totals_line(base)}"
    for title, rows in (("Violations", base.violations), ("Near a limit", base.near_limits)):
        if rows:
            states = list(map(_state, rows[:_LISTED_IN_A_LINE]))
            yield f"  {title}: {_listed(states, len(rows))}"
    if buses := base.cut_off_buses:
        names = _listed([f"bus {bus}" for bus in buses[:_LISTED_IN_A_LINE]], len(buses))
        yield f"  Cut off: {names}. {_lost(base, 0) or 'No load or generation'} lost."


def _listed(texts: Sequence[str], count: int) -> str:
    return ", ".join(texts) + f" and {count - len(texts):,} more" * (count > len(texts))


def _state(row: Any) -> str:
    if row.kind == "reserve":
        return f"{abs(row.after):,.1f} MW beyond the units' bounds"
    value = f"{row.loading:.1%}" if row.kind == "overload" else f"{row.after:.3f} pu"
    return f"{row.element}{f' ({row.name})' * bool(row.name)} at {value}"


def assessment_table(result: "Assessment", most: int) -> str:
    """The heading, the first rows, and the reasons of those that have one."""
    from gridrank.cli.tables import table_text

    shown = list(result.items[:most])
    text = assessment_heading(result) + "\n\n"
    if not shown:
        return text + f"No {result.of} to list.\n"
    text += table_text(_HEADERS[result.of], [_cells(result, row) for row in shown])
    if len(shown) < result.total:
        text += f"\n{len(shown)} of {result.total} rows. --top N or --format csv gives more.\n"
    outages = shown if result.of == "contingencies" else result.view("contingencies", most)
    reasons = [f"{row.outage}: {row.reason}." for row in outages if row.status == "unsolved"]
    return text + "\n" * bool(reasons) + "".join(printable(line) + "\n" for line in reasons)


def _cells(result: "Assessment", row: Any) -> list[object]:
    if result.of == "violations":
        named = [row.outage, row.outage_name, row.kind, row.element, row.name]
        return [*named, *_values(row, row.kind, row.kv, result.threshold)]
    if result.of == "elements":
        values = _values(row, row.kind, row.kv, result.threshold)
        outage = [row.outages, row.worst_outage, row.outage_name]
        return [row.element, row.name, row.kind, *values, *outage]
    return [
        *(row.rank, row.outage, row.name, row.status, str(row.violations or "")),
        *(row.worst_kind, row.worst_element, row.worst_name),
        *_values(row, row.worst_kind, row.worst_kv, result.threshold),
        _lost(row, len(row.cut_off_buses)),
    ]


def _values(row: Any, kind: str, kv: float | None, threshold: float) -> list[str]:
    """An overload's values are percentages of the rating, beside the limit in its own unit."""
    if not kind:
        return [""] * len(_VALUES)
    if kind == "overload":
        values = [f"{threshold * value / row.limit:.1%}" for value in (row.before, row.after)]
        values.append(f"{row.limit:,.1f} {row.unit}")
    else:
        digits = 1 if kind == "reserve" else 3
        values = [f"{value:,.{digits}f} {row.unit}" for value in (row.before, row.after, row.limit)]
    return [f"{kv:g}" if kv else "", *values]


def _lost(row: Any, bus_count: int) -> str:
    parts = [f"{bus_count:,} {'bus' if bus_count == 1 else 'buses'}"] * bool(bus_count)
    for what, lost_mw in (("load", row.load_lost_mw), ("generation", row.generation_lost_mw)):
        parts += [f"{lost_mw:,.1f} MW {what}"] * bool(round(lost_mw, 1))
    return ", ".join(parts)
