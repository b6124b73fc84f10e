"""From what a table's columns stand for to the changes that they make, in the order they apply."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gridload.arrays import Floats, Ints
from gridload.errors import InputError
from gridload.formats.notes import Notes
from gridload.grid import Grid
from gridload.series.model import Change, How, TableName
from gridload.series.targets import Target

_NARROWEST_FIRST = ("generator", "hvdc", "branch", "bus", "zone", "area", "grid")
_TABLES: dict[str, TableName] = {
    "load": "buses",
    "generation": "generators",
    "generator": "generators",
    "hvdc": "hvdc_links",
    "branch": "branches",
}
_FIELDS = {
    ("buses", "mw"): "load_mw",
    ("buses", "mvar"): "load_mvar",
    ("generators", "mw"): "output_mw",
    ("generators", "mvar"): "output_mvar",
    ("hvdc_links", "mw"): "sent_mw",
}
_LARGEST_FACTOR = 10
_LEAST_LIKELY_SHARE = 0.05  # of the case's own MW: a column that stays below it holds factors


def changes_of(
    grid: Grid, targets: Sequence[Target], values: Floats, file: str, notes: Notes
) -> tuple[Change, ...]:
    """What has a column of its own keeps that value, and a wider total is made up by the rest."""
    groups = defaultdict(list)
    for column, target in enumerate(targets):
        _check(grid, target, values[:, column], file)
        groups[_TABLES[target.of], target.quantity, target.kind].append(column)
    _note_what_is_given(grid, targets, notes)
    changes: list[Change] = []
    owners: dict[tuple[str, str], Ints] = {}
    for (table, quantity, kind), own in sorted(groups.items(), key=lambda item: _turn(*item[0])):
        parts = [_rows(grid, targets[column]) for column in own]
        rows, columns = np.concatenate(parts), np.repeat(own, list(map(len, parts)))
        field = _field(table, quantity)
        owner = owners.setdefault((table, field), np.full(len(getattr(grid, table)), -1))
        _refuse_rivals(targets, owner, rows, columns, file)
        is_held = owner[rows] >= 0
        owner[rows[~is_held]] = columns[~is_held]
        gain = np.array([target.gain or 1.0 for target in targets])[columns]
        how: How = "set" if kind in _TABLES else "total"
        follower = "load_mvar" if field == "load_mw" else ""
        how = "scale" if quantity == "scale" else how
        changes.append(Change(table, field, how, rows, columns, follower, is_held, gain))
    return (*_starts(grid, changes, values, notes), *changes, *_deliveries(grid, changes))


def _turn(table: str, quantity: str, kind: str) -> tuple[bool, bool, int]:
    """A total needs to know what is in service, and given Mvar replace those that followed MW."""
    return quantity != "status", quantity == "mvar", _NARROWEST_FIRST.index(kind)


def _field(table: str, quantity: str) -> str:
    if quantity == "status":
        return "in_service"
    return _FIELDS.get((table, "mw" if quantity == "scale" else quantity), quantity)


def _rows(grid: Grid, target: Target) -> Ints:
    if target.of == "generation":
        return np.flatnonzero(np.isin(grid.generator_bus_index, target.rows))
    return target.rows


def _refuse_rivals(
    targets: Sequence[Target], owner: Ints, rows: Ints, columns: Ints, file: str
) -> None:
    claimed: dict[int, int] = {}
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        rival = claimed.setdefault(row, column)
        if owner[row] >= 0 and targets[owner[row]].kind == targets[column].kind:
            rival = int(owner[row])
        if rival != column:
            one, other = targets[rival].header, targets[column].header
            raise InputError(f"{one!r} and {other!r} set the same thing. Keep one", file)


def _check(grid: Grid, target: Target, values: Floats, file: str) -> None:
    """Refuse what has nothing to act on, and factors or MW that look like the other."""
    header, rows, known = target.header, _rows(grid, target), values[~np.isnan(values)]
    if not len(known):
        raise InputError(f"{header!r} has no values", file)
    if target.quantity == "scale" and np.median(known) * target.gain > _LARGEST_FACTOR:
        raise InputError(
            f"{header!r} is about {np.median(known):g}, which is no likely factor. "
            "Put % or MW in its name",
            file,
        )
    if target.of not in ("load", "generation") or target.quantity != "mw":
        return
    is_load = target.of == "load"
    case_mw = (grid.buses.load_mw if is_load else grid.generators.output_mw)[rows].sum()
    if not len(rows) or (is_load and target.kind != "bus" and not case_mw and known.any()):
        raise InputError(f"{header!r} has no {target.of} in {grid.name} to share its MW", file)
    peak = np.abs(known).max()
    if target.kind != "bus" and not target.gain and peak < min(_LEAST_LIKELY_SHARE * case_mw, 3):
        raise InputError(
            f"{header!r} is at most {peak:g}, where {grid.name} has {case_mw:,.1f} MW. "
            "Put 'scale' in its name if these are factors, or else 'MW'",
            file,
        )


def _starts(grid: Grid, changes: list[Change], values: Floats, notes: Notes) -> Iterator[Change]:
    """An idle unit that is given MW runs. Its own status, which applies later, still decides."""
    for change in changes:
        if (change.field, change.how) != ("output_mw", "set"):
            continue
        with_status = [each.rows for each in changes if each[:2] == ("generators", "in_service")]
        is_open = ~np.isin(change.rows, np.concatenate([change.rows[:0], *with_status]))
        is_idle, output_mw = ~grid.generators.in_service[change.rows], values[:, change.columns]
        if count := (is_open & is_idle & (np.abs(output_mw) > 0).any(axis=0)).sum():
            notes.add(f"Generators that are idle in the case run while they have MW: {count:,}.")
            yield Change("generators", "in_service", "start", change.rows, change.columns)
        holds = grid.generators.holds_voltage[change.rows]
        if count := (is_open & ~is_idle & holds & (output_mw == 0).any(axis=0)).sum():
            notes.add(
                f"Generators that stay in service at 0 MW, and hold their voltage: {count:,}. "
                "If they stop then, give each a status column."
            )


def _deliveries(grid: Grid, changes: list[Change]) -> Iterator[Change]:
    """A link loses the same share as in the case, whichever way it runs."""
    links = grid.hvdc_links
    for change in changes:
        if change.field == "sent_mw":
            sent_mw, delivered_mw = links.sent_mw[change.rows], links.delivered_mw[change.rows]
            share = np.divide(delivered_mw, sent_mw, np.ones(len(sent_mw)), where=sent_mw != 0)
            yield change._replace(field="delivered_mw", gain=change.gain * share)


def _note_what_is_given(grid: Grid, targets: Sequence[Target], notes: Notes) -> None:
    """So that a name which was taken for something else shows at once."""
    units = {"mw": "MW", "mvar": "Mvar", "scale": "factor"}
    counts = Counter((each.of, each.quantity, each.kind) for each in targets)
    parts = []
    for (of, quantity, kind), count in counts.items():
        plural = {"bus": "buses", "branch": "branches", "hvdc": "HVDC links"}.get(kind, f"{kind}s")
        whose = "the whole grid" if kind == "grid" else f"{count:,} of the {plural}"
        parts.append(f"{f'{of} ' * (of != kind)}{units.get(quantity, quantity)} of {whose}")
    notes.add(f"The series gives the {', the '.join(parts)}. The rest stays as in {grid.name}.")
