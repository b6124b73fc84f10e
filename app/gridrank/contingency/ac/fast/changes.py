"""What each case changes in the base case's equations, as short lists for the kernels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridload.arrays import Array, Flags, Ints
from gridrank.contingency.ac.base_case import BaseCase
from gridrank.contingency.ac.fast.shared import CONTROL, Shared
from gridrank.contingency.ac.fast.trips import Pairs, Trips, members
from gridrank.powerflow.ac.network import as_pairs
from gridrank.powerflow.islands import flagged, sums_at

NO_CONTROL = 2
"""The mode of a control that has lost all its units."""

ENTRY = np.dtype(
    [
        ("admittance_pu", "f8", 2),
        ("power_pu", "f8", 2),  # in the base case
        ("block", "f8", 4),  # what it takes from the Jacobian
        ("row", "i4"),  # among its case's `touched` nodes, as is the column
        ("column", "i4"),
    ]
)
LOST_UNIT = np.dtype([("power_pu", "f8", 2), ("share", "f8", 3), ("node", "i8")])
_LISTS = ("touched", "entries", "dead", "opened", "units", "controls")
CASE = np.dtype(
    [*((name, "i8", 2) for name in _LISTS), ("imbalance_pu", "f8"), ("is_all_branches", "i8")]
)


class Changes(NamedTuple):
    """Each of `cases` has its span of each list, and the MW of the units that it takes from live
    nodes. If it takes none, its first mismatch is all from branches.

    Attributes:
        touched: The nodes at the ends of the opened branches.
        entries: What those take from the admittance matrix, in the rows of live nodes.
        opened: Their slots, if they are watched.
        controls: Those that lose units, as they then are.
    """

    cases: Array
    touched: Ints
    entries: Array
    dead: Ints
    opened: Ints
    units: Array
    controls: Array


@dataclass(frozen=True, eq=False)
class ChangeMaker:
    """Makes the `Changes` of any cases on one base case."""

    base: BaseCase
    shared: Shared

    def changes(self, trips: Trips) -> Changes:
        """Of all the cases of `trips`."""
        count = trips.case_count
        touched, entry_case, entries = self._entries(trips)
        control_case, controls = self._controls(trips)
        slot = self.shared.slot[trips.branches.item]
        owners = (
            touched.case,
            entry_case,
            trips.dead.case,
            trips.branches.case[slot >= 0],
            trips.units.case,
            control_case,
        )
        cases = np.zeros(count, CASE)
        for name, owner in zip(_LISTS, owners, strict=True):
            bounds = np.searchsorted(owner, np.arange(count + 1))
            cases[name][:, 0], cases[name][:, 1] = bounds[:-1], bounds[1:]
        units = self._units(trips.units.item)
        at_live = ~trips.dead.holds(Pairs(trips.units.case, units["node"]))
        cases["imbalance_pu"] = sums_at(trips.units.case, units["power_pu"][:, 0] * at_live, count)
        cases["is_all_branches"] = ~flagged(count, trips.units.case[at_live])
        lists = (touched.item, entries, trips.dead.item, slot[slot >= 0], units, controls)
        return Changes(cases, *lists)

    def _entries(self, trips: Trips) -> tuple[Pairs, Ints, Array]:
        network, voltage_pu = self.base.equations.network, self.base.state.voltage_pu
        case, branch = np.repeat(trips.branches.case, 4), trips.branches.item
        tail, head = network.tail[branch], network.head[branch]
        row = np.stack([tail, tail, head, head], axis=1).ravel()
        column = np.stack([tail, head, tail, head], axis=1).ravel()
        admittance_pu = network.admittance_pu[branch].ravel()
        term_pu = voltage_pu[row] * np.conj(admittance_pu * voltage_pu[column])
        flow_pu = np.repeat(term_pu.reshape(-1, 2).sum(axis=1), 2)
        flow_pu *= np.tile([1, 0, 0, 1], len(branch))
        by_angle, by_magnitude = 1j * (flow_pu - term_pu), flow_pu + term_pu

        # A dead node keeps its row. Nothing reads its step, and the Jacobian stays regular.
        kept = np.flatnonzero(~trips.dead.holds(Pairs(case, row)))
        case = case[kept]
        rows, columns = Pairs(case, row[kept]), Pairs(case, column[kept])
        touched = Pairs.distinct(rows, columns)
        first = np.searchsorted(touched.case, case)
        entries = np.zeros(len(kept), ENTRY)
        entries["admittance_pu"] = as_pairs(admittance_pu)[kept]
        entries["power_pu"] = as_pairs(term_pu)[kept]
        blocks = np.stack([as_pairs(by_angle), as_pairs(by_magnitude)], axis=2)
        entries["block"] = blocks.reshape(-1, 4)[kept]
        entries["row"], entries["column"] = (
            touched.find(rows) - first,
            touched.find(columns) - first,
        )
        return touched, case, entries

    def _units(self, lost: Ints) -> Array:
        units, sharing = self.base.equations.units, self.base.equations.sharing
        made = np.zeros(len(lost), LOST_UNIT)
        made["power_pu"][:, 0] = units.output_pu[lost]
        made["power_pu"][:, 1] = units.var_pu[lost] * ~units.holds_voltage[lost]
        for place, values in enumerate((sharing.weight_pu, sharing.least_pu, sharing.most_pu)):
            made["share"][:, place] = values[lost]
        made["node"] = self.base.equations.network.node[units.bus[lost]]
        return made

    def _controls(self, trips: Trips) -> tuple[Ints, Array]:
        units, balance = self.base.equations.units, self.shared.balance
        if self.base.model.dc:
            return np.zeros(0, np.int64), np.zeros(0, CONTROL)
        lost = trips.units.where(units.holds_voltage[trips.units.item])
        changed = Pairs.distinct(
            Pairs(lost.case, self.base.equations.network.node[units.bus[lost.item]])
        )
        changed = changed.where(~trips.dead.holds(changed))
        place, unit = members(trips.units_by_node, changed.item)
        stays: Flags = units.holds_voltage[unit] & ~lost.holds(Pairs(changed.case[place], unit))
        place, unit, count = place[stays], unit[stays], len(changed.item)
        controls = balance.controls[balance.nodes["control"][changed.item]]
        controls["min_var_pu"] = sums_at(place, units.min_var_pu[unit], count)
        controls["max_var_pu"] = sums_at(place, units.max_var_pu[unit], count)
        controls["is_limited"] = np.bincount(place[~units.is_limited[unit]], minlength=count) == 0
        controls["set_point_pu"][place] = units.set_point_pu[unit]  # the last one decides
        controls["mode"][np.bincount(place, minlength=count) == 0] = NO_CONTROL
        return changed.case, controls
