"""Turns one case into injections that act on the intact grid as the case would.

An opened branch is left in, and fed at its ends with just what it carries, so that the grid
sees nothing of it. A part that is cut off is left hanging on one of its opened branches with its
net injection moved to the slack, so that this branch carries nothing.
"""

from typing import NamedTuple

import numpy as np

from gridload.arrays import Flags, Floats, Ints
from gridrank.contingency.n1.base_case import Model
from gridrank.contingency.n1.splitting import Search, begin_at, explore, new_search, search_of
from gridrank.powerflow.dc.sensitivity import Probes, mutual_angle, new_probes, send
from gridrank.runtime.compiling import step

# A case that needs more, or meets a smaller pivot, is solved directly.
_MOST_PROBES = 48
_SMALLEST_PIVOT = 1e-6

TRIPPED, OPENED, REACHED, GONE, SOURCES, PROBES = range(6)


class Case(NamedTuple):
    """The case in hand. `length` gives that of each list, at the places named above.

    The first probes are the `SOURCES`, injections at `target` buses. The rest run along
    `target` branches.
    """

    length: Ints
    tripped: Ints  # elements
    opened: Ints  # branches
    gone: Ints  # buses that are tripped or cut off
    is_tripped: Flags  # by bus
    search: Search
    probes: Probes
    target: Ints
    power_mw: Floats
    system: Floats


def new_case(model: Model) -> Case:
    """Room for any case."""
    bus_count, branch_count = len(model.buses.row), len(model.lines.tail)
    return Case(
        np.zeros(6, np.int64),
        np.empty(len(model.place), np.int64),
        np.empty(branch_count, np.int64),
        np.empty(bus_count, np.int64),
        np.zeros(bus_count, np.bool_),
        new_search(bus_count, branch_count),
        new_probes(model.tree, _MOST_PROBES),
        np.zeros(_MOST_PROBES, np.int64),
        np.zeros(_MOST_PROBES),
        np.zeros((_MOST_PROBES, _MOST_PROBES)),
    )


@step
def compensate(model: Model, case: Case) -> bool:
    """Find what is opened and gone, and the probes. Give False if the case must be solved directly.

    That is so if it touches an anchor, or cuts off most of an island: the rules for what then
    remains are kept in one place. It is so for HVDC links, loads and shunts too.
    """
    if not _open_branches(model, case):
        return False
    _find_gone(model, case)
    return (
        _move_lost_injections(model, case)
        and _probe_opened(model, case)
        and _find_powers(model, case)
    )


@step
def forget(model: Model, case: Case) -> None:
    """Make ready for the next case."""
    for entry in range(case.length[TRIPPED]):
        case.is_tripped[model.place[case.tripped[entry]]] = False
    for entry in range(case.length[OPENED]):
        case.search.is_open[case.opened[entry]] = False
    for entry in range(case.length[REACHED]):
        case.search.leader[case.search.queue[entry]] = -1
    for entry in range(len(case.length)):
        case.length[entry] = 0


@step
def _open_branches(model: Model, case: Case) -> bool:
    links = model.links
    for entry in range(case.length[TRIPPED]):
        element = case.tripped[entry]
        bus = model.place[element]
        if element < len(model.lines.tail):
            _open(case.search.is_open, case.opened, case.length, element)
        elif model.buses.is_anchor[bus] or element >= len(model.output_mw) + len(case.is_tripped):
            return False
        elif element >= len(model.output_mw):
            case.is_tripped[bus] = True
            for link in range(links.start[bus], links.start[bus + 1]):
                _open(case.search.is_open, case.opened, case.length, links.edge[link])
    return True


@step
def _open(is_open: Flags, opened: Ints, length: Ints, branch: int) -> None:
    if not is_open[branch]:
        is_open[branch], opened[length[OPENED]] = True, branch
        length[OPENED] += 1


@step
def _find_gone(model: Model, case: Case) -> None:
    tail, head, slack, search = model.lines.tail, model.lines.head, model.buses.slack, case.search
    reached = 0
    for first in range(case.length[OPENED]):
        island, visited = slack[tail[case.opened[first]]], reached
        if search.leader[tail[case.opened[first]]] >= 0:
            continue  # this island is done
        for entry in range(first, case.length[OPENED]):
            branch = case.opened[entry]
            if slack[tail[branch]] == island:
                reached = begin_at(search, head[branch], begin_at(search, tail[branch], reached))
        reached = explore(model.links, search, visited, reached)
    case.length[REACHED] = reached
    for entry in range(reached):
        if search.waiting[search_of(search.leader, search.queue[entry])] == 0:
            case.gone[case.length[GONE]] = search.queue[entry]
            case.length[GONE] += 1


@step
def is_gone(search: Search, bus: int) -> bool:
    """Whether a bus is tripped or cut off. It holds until the parts are hung back on."""
    return bool(search.leader[bus] >= 0 and search.waiting[search_of(search.leader, bus)] == 0)


@step
def _move_lost_injections(model: Model, case: Case) -> bool:
    buses = model.buses
    for entry in range(case.length[GONE]):
        bus = case.gone[entry]
        if buses.is_anchor[bus] or 2 * case.length[GONE] > buses.island_size[bus]:
            return False
        part = search_of(case.search.leader, bus)
        if not _move(case, part, buses.slack[bus], buses.injection_mw[bus]):
            return False
    for entry in range(case.length[TRIPPED]):
        element = case.tripped[entry]
        bus = model.place[element]
        is_generator = len(model.lines.tail) <= element < len(model.output_mw)
        if is_generator and is_gone(case.search, bus):
            case.tripped[entry] = len(model.output_mw) + buses.row[bus]  # it goes with its bus
        elif is_generator and not _move(case, bus, buses.slack[bus], model.output_mw[element]):
            return False
    return True


@step
def _move(case: Case, bus: int, slack: int, power_mw: float) -> bool:
    """Move an injection to the slack, if there is room."""
    length, target = case.length, case.target
    if length[SOURCES] + 2 > _MOST_PROBES:
        return False
    for end, change_mw in ((bus, -power_mw), (slack, power_mw)):
        probe = 0
        while probe < length[SOURCES] and target[probe] != end:
            probe += 1
        if probe == length[SOURCES]:
            target[probe], case.power_mw[probe] = end, 0.0
            length[SOURCES] += 1
        case.power_mw[probe] += change_mw
    return True


@step
def _probe_opened(model: Model, case: Case) -> bool:
    """Hang the parts back on, and give every other opened branch a probe."""
    leader, probe = case.search.leader, case.length[SOURCES]
    for entry in range(case.length[OPENED]):
        branch = case.opened[entry]
        one = search_of(leader, model.lines.tail[branch])
        other = search_of(leader, model.lines.head[branch])
        if one != other:
            leader[one] = other
        elif probe == _MOST_PROBES:
            return False
        else:
            case.target[probe] = branch
            probe += 1
    case.length[PROBES] = probe
    for probe in range(case.length[PROBES]):
        source, sink = case.target[probe], -1
        if probe >= case.length[SOURCES]:
            source, sink = model.lines.tail[source], model.lines.head[source]
        send(model.tree, case.probes, probe, source, sink)
    return True


@step
def _find_powers(model: Model, case: Case) -> bool:
    """Each opened branch must carry exactly the power of its own probe."""
    first, count, system = case.length[SOURCES], case.length[PROBES], case.system
    for probe in range(first, count):
        branch = case.target[probe]
        case.power_mw[probe] = model.lines.flow_mw[branch]
        for other in range(count):
            angle = mutual_angle(model.tree, case.probes, probe, other)
            carried = model.lines.susceptance_mw[branch] * angle
            system[probe, other] = (probe == other) - carried
            if other < first:
                case.power_mw[probe] += carried * case.power_mw[other]
    return _solve_dense(system, case.power_mw, first, count)


@step
def _solve_dense(system: Floats, known: Floats, first: int, count: int) -> bool:
    """Gauss-Jordan elimination with row pivoting, in place, on rows and columns `first:count`."""
    for column in range(first, count):
        best = column
        for row in range(column, count):
            best = row if abs(system[row, column]) > abs(system[best, column]) else best
        pivot = system[best, column]
        if not abs(pivot) >= _SMALLEST_PIVOT:
            return False
        known[best], known[column] = known[column], known[best] / pivot
        for at in range(column, count):
            system[best, at], system[column, at] = system[column, at], system[best, at] / pivot
        for row in range(first, count):
            multiple = system[row, column] if row != column else 0.0
            known[row] -= multiple * known[column]
            for at in range(column, count):
                system[row, at] -= multiple * system[column, at]
    return True
