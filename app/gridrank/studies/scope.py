"""From a study's options to the outages that it solves, and to what it watches."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from gridload.arrays import Flags
from gridload.errors import InputError
from gridload.grid import Grid
from gridrank.contingency.outages import KINDS, Numbering, Outages
from gridrank.contingency.selection import Monitoring, outaged_elements
from gridrank.contingency_files.psse.subsystems import Subsystems
from gridrank.contingency_files.reading import read_contingencies, read_monitoring, read_subsystems
from gridrank.studies.options import MonitorOptions, OutageOptions, SubsystemOptions

Chosen = TypeVar("Chosen", bound=SubsystemOptions)


def with_files_read(grid: Grid, options: Chosen) -> Chosen:
    """The options with each file read, so that faults show at once. They fit only this grid."""
    subsystems = read_subsystems(grid, options.subsystems)
    files: dict[str, Any] = {} if options.subsystems is None else {"subsystems": subsystems}
    if isinstance(options, OutageOptions) and options.contingencies is not None:
        files["contingencies"] = read_contingencies(grid, options.contingencies, subsystems)
    if isinstance(options, MonitorOptions) and options.monitor_file is not None:
        files["monitor_file"] = read_monitoring(grid, options.monitor_file, subsystems)
    return replace(options, **files)


def chosen_monitoring(grid: Grid, options: MonitorOptions) -> Monitoring:
    """What the .mon file monitors, or else everything, narrowed by the other `monitor_` options."""
    subsystems = read_subsystems(grid, options.subsystems)
    monitoring = Monitoring.everything(grid)
    if options.monitor_file is not None:
        monitoring = read_monitoring(grid, options.monitor_file, subsystems)
    within = _buses_of(subsystems, options.monitor_subsystems)
    monitoring = monitoring.narrowed(grid, options.monitor_filter, within)
    return monitoring._replace(notes=monitoring.notes + subsystems.notes)


def chosen_outages(
    numbering: Numbering, options: OutageOptions
) -> tuple[Outages, list[str] | None]:
    """The user's list and its labels, or else each element that passes the filters, and None."""
    subsystems = read_subsystems(numbering.grid, options.subsystems)
    if options.contingencies is None:
        within = _buses_of(subsystems, options.outage_subsystems)
        elements = outaged_elements(numbering, options.outages, options.outage_filter, within)
        return Outages.singles(elements), None
    given = read_contingencies(numbering.grid, options.contingencies, subsystems)
    groups = list(map(numbering.elements, given))
    if not given:
        raise InputError("the list of contingencies is empty")
    if not all(groups):
        raise InputError(f"the contingency {given[groups.index([])].label!r} names no element")
    return Outages.groups(groups), [each.label for each in given]


def outage_notes(numbering: Numbering, outages: Outages) -> tuple[str, ...]:
    """Warn that a list which names one load or shunt by its id may trip more than that."""
    by_kind = dict(zip(KINDS, numbering.by_kind(np.arange(numbering.count)), strict=True))
    is_summed = np.isin(np.arange(numbering.count), [by_kind["loads"], by_kind["shunts"]])
    count = int(outages.touching(is_summed).sum())
    note = (
        f"Contingencies that trip a load or a shunt: {count:,}. The grid holds one sum for each "
        "bus, so each trips all the load, or all the shunts, at its bus, whatever id it names."
    )
    return (note,) if count else ()


def _buses_of(subsystems: Subsystems, names: Sequence[str]) -> Flags | None:
    return np.logical_or.reduce(list(map(subsystems.named, names))) if names else None
