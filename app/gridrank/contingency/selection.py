"""Which elements a study trips, and which branches it watches."""

from collections.abc import Callable, Sequence

import numpy as np

from gridload.arrays import Flags, Ints
from gridload.errors import InputError, OptionError
from gridload.grid import Grid
from gridload.labels import Finder
from gridrank.contingency.choices import Filter, OutageKind
from gridrank.contingency.outages import Numbering
from gridrank.powerflow.islands import flagged


def monitored_branches(grid: Grid, passing: Filter) -> Flags | None:
    """The branches that pass the monitor filters, or None if there is no such filter."""
    if not any(passing):
        return None
    inside = buses_inside(grid, passing)
    monitored: Flags = inside[grid.from_index] | inside[grid.to_index]
    if passing.only:
        rows = _find("monitor_only", passing.only, Finder(grid).labelled_branch)
        monitored &= flagged(len(monitored), rows)
    if not (monitored & grid.live_branches).any():
        raise OptionError(f"no branch in service in {grid.name} passes the monitor filters")
    return monitored


def outaged_elements(numbering: Numbering, outages: Sequence[OutageKind], passing: Filter) -> Ints:
    """The elements in service that pass the outage filters, in the file's order."""
    grid = numbering.grid
    inside = buses_inside(grid, passing)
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
        cause = "passes the outage filters" if any(passing) else "can trip"
        what = "elements" if passing.only else " or ".join(kinds).replace("hvdc", "HVDC links")
        raise OptionError(f"none of the {what} in service in {grid.name} {cause}")
    return elements


def named_elements(numbering: Numbering, names: Sequence[str]) -> Ints:
    """The elements that `outage_only` names, in service or not."""

    def element(label: str) -> int:
        return numbering.elements(numbering.named(label))[0]

    return np.unique(_find("outage_only", names, element))


def buses_inside(grid: Grid, passing: Filter) -> Flags:
    """The buses within a filter's kV and areas. A star bus is nowhere."""
    buses = grid.buses
    inside = ~buses.is_star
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


def _find(option: str, labels: Sequence[str], find: Callable[[str], int]) -> Ints:
    try:
        return np.array([find(label) for label in labels], np.int64)
    except InputError as error:
        raise OptionError(f"{option}: {error}") from None
