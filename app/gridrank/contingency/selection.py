"""Which elements a study trips, and which branches it watches."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridload.errors import InputError, OptionError
from gridload.grid import Grid
from gridload.labels import Finder
from gridrank.contingency.choices import Filter, OutageKind
from gridrank.contingency.outages import Numbering
from gridrank.powerflow.islands import flagged

Found = TypeVar("Found")


class Monitoring(NamedTuple):
    """What a study watches. None stands for every branch, or for every bus.

    Attributes:
        buses: Those whose voltage is watched.
        min_voltage_pu: For each bus, what a .mon file asks, and NaN where it asks nothing. So are
            `max_voltage_pu` and `max_drop_pu`.
        voltage_notes: For a study that judges voltages, beside `notes`.
    """

    branches: Flags | None
    buses: Flags | None
    min_voltage_pu: Floats
    max_voltage_pu: Floats
    max_drop_pu: Floats
    notes: tuple[str, ...] = ()
    voltage_notes: tuple[str, ...] = ()

    @classmethod
    def everything(cls, grid: Grid) -> "Monitoring":
        """Every branch and bus, within the grid's own limits."""
        return cls(None, None, *np.full((3, len(grid.buses)), np.nan))

    def narrowed(self, grid: Grid, passing: Filter, within: Flags | None = None) -> "Monitoring":
        """What of this also passes the filters. Naming branches leaves the buses as they are."""
        is_placed = within is not None or any(passing._replace(only=()))
        branches = _both(self.branches, monitored_branches(grid, passing, within))
        buses = _both(self.buses, buses_inside(grid, passing, within) if is_placed else None)
        has_voltages = self.buses is not None and buses is not None and buses.any()
        if not (branches is None or has_voltages or (branches & grid.live_branches).any()):
            raise _nothing_monitored(grid)
        return self._replace(branches=branches, buses=buses)


def monitored_branches(grid: Grid, passing: Filter, within: Flags | None = None) -> Flags | None:
    """The branches that pass the monitor filters, or None if there is no such filter.

    Here and below, `within` is a further filter: the buses of some subsystems.
    """
    if not any(passing) and within is None:
        return None
    inside = buses_inside(grid, passing, within)
    monitored: Flags = inside[grid.from_index] | inside[grid.to_index]
    if passing.only:
        finder = Finder(grid)
        lines = _find(
            "monitor_only",
            passing.only,
            lambda label: finder.sections(label) or (finder.labelled_branch(label),),
        )
        monitored &= flagged(len(monitored), np.concatenate(lines))
    if not (monitored & grid.live_branches).any():
        raise _nothing_monitored(grid)
    return monitored


def _both(one: Flags | None, other: Flags | None) -> Flags | None:
    return other if one is None else one if other is None else one & other


def _nothing_monitored(grid: Grid) -> OptionError:
    return OptionError(f"no branch in service in {grid.name} passes the monitor filters")


def outaged_elements(
    numbering: Numbering,
    outages: Sequence[OutageKind],
    passing: Filter,
    within: Flags | None = None,
) -> Ints:
    """The elements in service that pass the outage filters, in the file's order."""
    grid = numbering.grid
    inside = buses_inside(grid, passing, within)
    branches = grid.live_branches & (inside[grid.from_index] | inside[grid.to_index])
    links = grid.live_hvdc_links & (inside[grid.hvdc_from_index] | inside[grid.hvdc_to_index])
    of_kind = {
        "branches": numbering.of_branch[branches],
        "generators": numbering.first_generator
        + np.flatnonzero(grid.live_generators & inside[grid.generator_bus_index]),
        "buses": numbering.first_bus + np.flatnonzero(grid.buses.in_service & inside),
        "hvdc": numbering.first_hvdc_link + np.flatnonzero(links),
    }
    kinds = [kind for kind in of_kind if passing.only or kind in outages]
    elements = np.concatenate([of_kind[kind] for kind in kinds])
    elements = elements[np.sort(np.unique(elements, return_index=True)[1])]
    if passing.only:  # loads and shunts trip only by name
        others = np.flatnonzero(numbering.is_live & inside[numbering.bus])
        elements = np.append(elements, others[others >= numbering.first_hvdc_link + len(links)])
        elements = elements[np.isin(elements, named_elements(numbering, passing.only))]
    if not len(elements):
        cause = "passes the outage filters" if any(passing) or within is not None else "can trip"
        what = "elements" if passing.only else " or ".join(kinds).replace("hvdc", "HVDC links")
        raise OptionError(f"none of the {what} in service in {grid.name} {cause}")
    return elements


def named_elements(numbering: Numbering, names: Sequence[str]) -> Ints:
    """The elements that `outage_only` names, in service or not."""

    def element(label: str) -> int:
        return numbering.elements(numbering.named(label))[0]

    return np.unique(np.array(_find("outage_only", names, element), np.int64))


def buses_inside(grid: Grid, passing: Filter, within: Flags | None = None) -> Flags:
    """The buses within a filter's kV and areas. A star bus is nowhere."""
    buses = grid.buses
    inside = ~buses.is_star if within is None else within & ~buses.is_star
    if passing.min_kv or passing.max_kv:
        if not buses.base_kv.any():
            raise OptionError(f"{grid.name} gives no voltage levels to filter by")
        # A bus of unknown voltage stays in, since leaving it out could hide an overload.
        is_between = (buses.base_kv >= (passing.min_kv or 0)) & (
            buses.base_kv <= (passing.max_kv or np.inf)
        )
        inside &= is_between | (buses.base_kv == 0)
    if passing.areas:
        known = sorted(set(buses.area.tolist()) - {""})
        for area in passing.areas:
            if area not in known:
                listed = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "") or "none"
                raise OptionError(f"{grid.name} has no area {area!r}. It has: {listed}")
        inside &= np.isin(buses.area, passing.areas)
    return inside


def _find(option: str, labels: Sequence[str], find: Callable[[str], Found]) -> list[Found]:
    try:
        return [find(label) for label in labels]
    except InputError as error:
        raise OptionError(f"{option}: {error}") from None
