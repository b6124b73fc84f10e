"""A remedy in figures: what it changes, the values to store, and what it achieves."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array
from gridload.grid import Grid
from gridrank.contingency.ac.alarms import loadings
from gridrank.contingency.ac.rules import OVERLOAD, RESERVE, Limits
from gridrank.contingency.remedies.actions import LOAD, OUTPUT, SHIFT, TRANSFER, Actions, Move
from gridrank.contingency.remedies.incident import Incident, Trial, worst_severity
from gridrank.powerflow.ac.solution import Solution


class Change(NamedTuple):
    """A move's quantity before it and after it, as solved."""

    kind: int
    row: int
    before: float
    after: float


class Setting(NamedTuple):
    """A value to store in a row (from 0) of one of the grid's tables."""

    table: str
    row: int
    column: str
    value: float | bool


class Remedy(NamedTuple):
    """It holds no solved state, which is large.

    Attributes:
        violations: Those that are left, worst first.
        reading: What the worst violation before it comes to, as a loading, in pu or in MW.
    """

    result: int
    actions: Actions
    changes: tuple[Change, ...]
    settings: tuple[Setting, ...]
    violations: Array
    reading: float

    @property
    def shed_mw(self) -> float:
        """The load that is dropped."""
        return sum((before - after for kind, _, before, after in self.changes if kind == LOAD), 0.0)

    @property
    def moved_mw(self) -> float:
        """As `moved_mw` gives it."""
        return moved_mw(self.changes)

    @property
    def severity(self) -> float:
        """Of the worst violation that is left."""
        return worst_severity(self.violations)


def moved_mw(changes: Sequence[Change]) -> float:
    """The larger of what generators gain and what they lose, and the changes of HVDC links."""
    outputs_mw, sent_mw = (
        np.array([each.after - each.before for each in changes if each.kind == kind])
        for kind in (OUTPUT, TRANSFER)
    )
    return float((np.abs(outputs_mw).sum() + abs(outputs_mw.sum())) / 2 + np.abs(sent_mw).sum())


def remedy_of(incident: Incident, trial: Trial) -> Remedy:
    """Read a solved trial."""
    before, worst = incident.untreated.solution, incident.untreated.violations[:1]
    reading = _reading(trial.solution, incident.limits, worst) if len(worst) else np.nan
    stored = (incident.base.solution, before, trial.solution)
    changes, settings = changes_of(trial.actions, *stored)
    return Remedy(
        incident.result(trial), trial.actions, changes, settings, trial.violations, reading
    )


def changes_of(
    actions: Actions, base: Solution, before: Solution, after: Solution
) -> tuple[tuple[Change, ...], tuple[Setting, ...]]:
    """What the actions did to the state `before`, and the values that do so to the base case."""
    changes = tuple(_change(move, before, after) for move in actions.moves)
    settings = [Setting("branches", row, "in_service", True) for row in actions.closed]
    settings += (Setting("branches", row, "in_service", False) for row in actions.opened)
    for move in actions.moves:
        settings += _settings(move, base, before, after)
    return changes, tuple({each[:3]: each for each in settings}.values())


def with_settings(grid: Grid, settings: Iterable[Setting]) -> Grid:
    """The grid with these values stored."""
    columns: dict[str, dict[str, Array]] = defaultdict(dict)
    for table, row, column, value in settings:
        if column not in columns[table]:
            columns[table][column] = getattr(getattr(grid, table), column).copy()
        columns[table][column][row] = value
    return replace(
        grid, **{name: getattr(grid, name).replace(**own) for name, own in columns.items()}
    )


def _reading(solution: Solution, limits: Limits, worst: Array) -> float:
    kind, row = worst[["kind", "row"]].item()
    if kind == OVERLOAD:
        return float(loadings(solution, limits.rating_mva, limits.in_amperes)[row])
    if kind == RESERVE:
        return float(solution.rest_pu[solution.island[row]] * solution.grid.base_mva)
    return float(solution.voltage_pu[row])


def _change(move: Move, before: Solution, after: Solution) -> Change:
    kind, row, grid = move.kind, move.row, before.grid
    if kind == OUTPUT:
        outputs_mw = (each.unit_power_pu[row].real * grid.base_mva for each in (before, after))
        return Change(kind, row, *map(float, outputs_mw))
    columns = {
        LOAD: grid.buses.load_mw,
        TRANSFER: grid.hvdc_links.sent_mw,
        SHIFT: grid.branches.shift_deg,
    }
    value = float(columns.get(kind, before.equations.units.set_point_pu)[row])
    return Change(kind, row, value, value + move.change)


def _settings(move: Move, base: Solution, before: Solution, after: Solution) -> Iterator[Setting]:
    kind, row, grid = move.kind, move.row, base.grid
    if kind == OUTPUT:
        yield Setting("generators", row, "output_mw", move.stored_mw)
    elif kind == LOAD:
        kept = 1 + move.change / grid.buses.load_mw[row]
        for column in ("load_mw", "load_mvar"):
            yield Setting("buses", row, column, float(getattr(grid.buses, column)[row] * kept))
    elif kind == TRANSFER:
        for column in ("sent_mw", "delivered_mw"):
            sent_mw = float(getattr(grid.hvdc_links, column)[row]) + move.change
            yield Setting("hvdc_links", row, column, sent_mw)
    elif kind == SHIFT:
        yield Setting(
            "branches", row, "shift_deg", float(grid.branches.shift_deg[row]) + move.change
        )
    else:
        yield from _set_points(move, base, before, after)


def _set_points(move: Move, base: Solution, before: Solution, after: Solution) -> Iterator[Setting]:
    """All generators that regulate the bus get its new voltage. After an outage, one that
    regulated another bus holds its own, so what it is to store is read from that other bus."""
    units, node = base.equations.units, base.equations.network.node
    bus, count = units.regulated_bus[move.row], len(base.grid.generators)
    is_alike = units.is_live & units.holds_voltage & (node[units.regulated_bus] == node[bus])
    rows = np.flatnonzero(is_alike[:count]).tolist() or [move.row]
    change_pu = after.voltage_pu[bus] - before.voltage_pu[bus]
    if np.isnan(change_pu) or node[bus] == node[after.equations.units.regulated_bus[move.row]]:
        change_pu = move.change
    for row in rows:
        value_pu = round(float(units.set_point_pu[rows[-1]] + change_pu), 9)
        yield Setting("generators", row, "voltage_pu", value_pu)
