"""The series of a PyPSA folder, as snapshots of the grid that was read from that folder."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridload.errors import InputError
from gridload.formats.notes import Notes, listing
from gridload.formats.options import ReadOptions
from gridload.formats.pypsa.attributes import ATTRIBUTES
from gridload.formats.pypsa.branches import capacity
from gridload.formats.records import Record
from gridload.formats.sources import Reading, folder_sources
from gridload.formats.tables.delimited import plain_records
from gridload.grid import Grid
from gridload.islands import island_of_buses
from gridload.labels import Finder
from gridload.series.layouts import plain_numbers
from gridload.series.model import Change, Snapshots, TableName
from gridload.series.sheets import csv_sheet
from gridload.series.times import read_times

_UNITS = ("generators", "storage_units", "stores")
_RESULTS = ("buses-v_ang", "buses-v_mag_pu", "lines-p0", "transformers-p0")


class _Column(NamedTuple):
    """A field of some rows of the grid, with a value for each snapshot and row."""

    table: TableName
    field: str
    rows: Ints
    values: Floats


class _Folder:
    """Gives each attribute by snapshot and element, whether it varies or not."""

    def __init__(self, path: Path) -> None:
        self.name, self._reading = str(path), Reading(ReadOptions())
        self._files = {each.path.stem.lower(): each for each in folder_sources(path)}
        self.snapshots = self.records("snapshots")
        self.unread = {name for name in self._files if "-" in name} - set(_RESULTS)

    def records(self, component: str) -> list[Record]:
        source = self._files.get(component)
        return list(plain_records(source, self._reading)) if source else []

    def series(
        self, component: str, records: list[Record], attribute: str, default: Floats | float
    ) -> Floats:
        """Where there is no series, the element's own value, and else the default."""
        own = np.array([record.limit(attribute) for record in records])
        shape = (len(self.snapshots), len(records))
        values = np.broadcast_to(np.where(np.isnan(own), default, own), shape)
        if (source := self._files.get(name := f"{component}-{attribute}")) is None:
            return values
        self.unread.discard(name)
        sheet, known = csv_sheet(source), {each.text("name"): at for at, each in enumerate(records)}
        if unknown := [header for header in sheet.headers[1:] if header not in known]:
            raise sheet.place.error(f"{component}.csv has no {listing(unknown)}")
        given = plain_numbers(sheet)
        if len(given) != shape[0]:
            cause = f"it has {len(given):,} rows, but there are {shape[0]:,} snapshots"
            raise InputError(cause, source.name)
        values, columns = values.copy(), [known[header] for header in sheet.headers[1:]]
        values[:, columns] = np.where(np.isnan(given), values[:, columns], given)
        return values


def read_folder(grid: Grid, path: Path) -> Snapshots:
    """Each snapshot is the grid that the folder would give if that one were its first."""
    folder, notes = _Folder(path), Notes()
    if not folder.snapshots:
        raise InputError("a folder of snapshots is PyPSA's, with a snapshots.csv", folder.name)
    if len({each.text("period") for each in folder.snapshots}) > 1:
        raise InputError("each investment period is another grid. Export one", folder.name)
    if grid.source_format != "pypsa":
        raise InputError(f"{grid.name} was not read from PyPSA, so these do not fit", folder.name)
    found = [*_loads(grid, folder), *_links(grid, folder), *_branches(grid, folder)]
    found += _units(grid, folder, found)
    varying = [_varying(each) for each in found]
    if not any(len(each.rows) for each in varying) and len(folder.snapshots) > 1:
        notes.add("No load or dispatch varies in this folder, so all its snapshots are alike.")
    notes.tally("Series that stay at their first value", *sorted(filter(_is_read, folder.unread)))
    key = next(each for each in ("timestep", "snapshot", "name") if folder.snapshots[0].has(each))
    times = [(each.text(key),) for each in folder.snapshots]
    on_times = Notes()
    timeline = read_times(
        ["time"], times, lambda at, cause: folder.snapshots[at].place.error(cause), on_times
    )
    duration_h = np.array([each.number("generators", 1.0) for each in folder.snapshots])
    if (duration_h == 1).all():
        duration_h *= timeline.step_h
        said = (*notes, *on_times)
    else:  # weights stand for the time between
        said = (*notes, "Each snapshot counts as many hours as its weighting for generators.")
    ends = np.cumsum([len(each.rows) for each in varying])
    changes = tuple(
        Change(table, field, "set", rows, np.arange(end - len(rows), end))
        for (table, field, rows, _), end in zip(varying, ends, strict=True)
        if len(rows)
    )
    values = np.hstack([each.values for each in varying])[timeline.order]
    labels = np.array(timeline.labels, object)
    return Snapshots(grid, labels, duration_h[timeline.order], values, changes, notes=said)


def _is_read(name: str) -> bool:
    component, _, attribute = name.partition("-")
    return component in ATTRIBUTES and bool(ATTRIBUTES[component].fullmatch(attribute))


def _varying(column: _Column) -> _Column:
    varies = np.nan_to_num(column.values - column.values[0]).any(axis=0)
    return column._replace(rows=column.rows[varies], values=column.values[:, varies])


def _loads(grid: Grid, folder: _Folder) -> Iterator[_Column]:
    records, finder = folder.records("loads"), Finder(grid)
    try:
        buses = np.array([finder.bus(each.text("bus")) for each in records], np.int64)
    except InputError as error:
        raise InputError(f"{error.cause}, so this is another grid's folder", folder.name) from None
    sign = np.array([-each.number("sign", -1.0) * each.flag("active", True) for each in records])
    for field, attribute in (("load_mw", "p_set"), ("load_mvar", "q_set")):
        rows, place = np.unique(buses, return_inverse=True)
        sums = np.zeros((len(folder.snapshots), len(rows)))
        np.add.at(sums.T, place, (sign * folder.series("loads", records, attribute, 0.0)).T)
        yield _Column("buses", field, rows, sums)


def _links(grid: Grid, folder: _Folder) -> Iterator[_Column]:
    """A link has a leg in the grid for each port after its first."""
    records, source_id = folder.records("links"), grid.hvdc_links.source_id
    legs = [np.flatnonzero(source_id == each.text("name")) for each in records]
    if not all(map(len, legs)):
        raise InputError(f"its links are not those of {grid.name}", folder.name)
    sent_mw = folder.series("links", records, "p0", folder.series("links", records, "p_set", 0.0))
    yield _Column("hvdc_links", "sent_mw", np.array([own[0] for own in legs], np.int64), sent_mw)
    for leg in range(max(map(len, legs), default=0)):
        share = folder.series("links", records, f"efficiency{leg + 1 if leg else ''}", 1.0)
        delivered_mw = -folder.series("links", records, f"p{leg + 1}", -sent_mw * share)
        having = [at for at, own in enumerate(legs) if leg < len(own)]
        rows = np.array([legs[at][leg] for at in having], np.int64)
        yield _Column("hvdc_links", "delivered_mw", rows, delivered_mw[:, having])


def _branches(grid: Grid, folder: _Folder) -> Iterator[_Column]:
    """Ratings and shifts change as their series do, from what the grid has."""
    branches = grid.branches
    for component in ("lines", "transformers"):
        records = folder.records(component)
        known = {each.text("name"): at for at, each in enumerate(records)}
        is_own = (branches.kind == "transformer") == (component == "transformers")
        rows = np.flatnonzero(is_own & np.isin(branches.name, list(known)))
        columns = [known[name] for name in branches.name[rows]]
        share = folder.series(component, records, "s_max_pu", 1.0)[:, columns]
        ratio = share / np.where(share[0] > 0, share[0], np.nan)
        yield _Column("branches", "rating_mva", rows, branches.rating_mva[rows] * ratio)
        shift_deg = folder.series(component, records, "phase_shift", 0.0)[:, columns]
        shift_deg = branches.shift_deg[rows] + (shift_deg - shift_deg[0])
        yield _Column("branches", "shift_deg", rows, shift_deg)


def _units(grid: Grid, folder: _Folder, others: list[_Column]) -> Iterator[_Column]:
    by_kind = {component: folder.records(component) for component in _UNITS}
    records = [each for own in by_kind.values() for each in own]
    if [each.text("name") for each in records] != grid.generators.source_id.tolist():
        raise InputError(f"its generators are not those of {grid.name}", folder.name)

    def series(attribute: str, default: float) -> Floats:
        return np.hstack([folder.series(*each, attribute, default) for each in by_kind.items()])

    def result_or_set(result: Floats, attribute: str) -> Floats:
        signed: Floats = sign * np.where(np.isnan(result), series(attribute, 0.0), result)
        return signed

    units, rows = grid.generators, np.arange(len(records))
    sign, solved_mw = np.array([each.number("sign", 1.0) for each in records]), series("p", np.nan)
    output_mw = result_or_set(solved_mw, "p_set")
    _balance(grid, output_mw, np.isnan(solved_mw[0]) & units.holds_voltage, others)
    size_mw = sign * [capacity(each, "p_nom") for each in records]
    size_mw[len(by_kind["generators"]) :] = 0
    bounds_mw = size_mw * series("p_min_pu", 0.0), size_mw * series("p_max_pu", 1.0)
    fixed_mw = np.where(np.isnan(units.max_mw), np.nan, output_mw)
    buses = folder.records("buses")
    fields = {
        "output_mw": output_mw,
        "output_mvar": result_or_set(series("q", np.nan), "q_set"),
        "min_mw": np.where(size_mw != 0, np.minimum(*bounds_mw), fixed_mw),
        "max_mw": np.where(size_mw != 0, np.maximum(*bounds_mw), fixed_mw),
        "voltage_pu": folder.series("buses", buses, "v_mag_pu_set", 1.0)[
            :, grid.generator_bus_index
        ],
    }
    return (_Column("generators", field, rows, values) for field, values in fields.items())


def _balance(grid: Grid, output_mw: Floats, is_open: Flags, others: list[_Column]) -> None:
    """A slack without a result takes up its island's imbalance, as in the first snapshot."""
    island, at_bus, links = island_of_buses(grid), grid.generator_bus_index, grid.live_hvdc_links
    flows = {
        "load_mw": (island, -1.0 * grid.buses.in_service),
        "sent_mw": (island[grid.hvdc_from_index], -1.0 * links),
        "delivered_mw": (island[grid.hvdc_to_index], 1.0 * links),
        "output_mw": (island[at_bus], 1.0 * grid.live_generators),
    }
    rise_mw = np.zeros((island.max() + 1, len(output_mw)))
    own = _Column("generators", "output_mw", np.arange(len(at_bus)), output_mw)
    for _, field, rows, values in (own, *others):
        if field in flows:
            where, sign = flows[field]
            np.add.at(rise_mw, where[rows], (sign[rows] * (values - values[0])).T)
    slacks = np.flatnonzero(is_open & grid.live_generators & grid.buses.is_slack[at_bus])
    slacks = slacks[np.unique(at_bus[slacks], return_index=True)[1]]
    first_mw = grid.generators.output_mw[slacks] - output_mw[0, slacks]
    output_mw[:, slacks] += first_mw - rise_mw[island[at_bus[slacks]]].T
