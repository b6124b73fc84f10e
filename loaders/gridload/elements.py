"""The tables of a grid: their columns, units and defaults.

Per-unit values are on the grid's `base_mva`. Rows keep the order of the file. A new column goes at
the end of its table and has a default: GSQL loads the CSV tables by position, and stored grids
lack it.
"""

from collections.abc import Hashable, Iterable
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from gridload.arrays import Array
from gridload.table import FlagColumn, IdColumn, NumberColumn, OptionalIdColumn, Table, TextColumn


class Buses(Table):
    """Buses, with their loads and shunts."""

    title = "buses"

    id = IdColumn()
    name = TextColumn()
    in_service = FlagColumn(True)
    is_slack = FlagColumn(False)
    is_star = FlagColumn(False)  # the inner point of a three-winding transformer
    base_kv = NumberColumn(0.0, minimum=0)  # 0: not known
    area = TextColumn()
    load_mw = NumberColumn(0.0)
    load_mvar = NumberColumn(0.0)
    shunt_mw = NumberColumn(0.0)  # drawn at 1 pu
    shunt_mvar = NumberColumn(0.0)  # injected at 1 pu
    voltage_pu = NumberColumn(1.0)
    angle_deg = NumberColumn(0.0)
    min_voltage_pu = NumberColumn(nan)
    max_voltage_pu = NumberColumn(nan)
    longitude_deg = NumberColumn(nan)
    latitude_deg = NumberColumn(nan)
    # `load_mw` and `load_mvar` are drawn at 1 pu. These shares of them vary with the voltage, or
    # with its square, and the rest is constant power.
    load_mw_current_share = NumberColumn(0.0)
    load_mw_impedance_share = NumberColumn(0.0)
    load_mvar_current_share = NumberColumn(0.0)
    load_mvar_impedance_share = NumberColumn(0.0)
    emergency_min_voltage_pu = NumberColumn(nan)
    emergency_max_voltage_pu = NumberColumn(nan)
    zone = TextColumn()


class Branches(Table):
    """AC branches, one row a circuit. Without `circuit`, parallel ones are numbered from 1.

    A `winding` joins a bus to a star bus. A `switch` has no reactance, and is in service while
    it is closed.
    """

    title = "branches"

    from_bus = IdColumn()
    to_bus = IdColumn()
    circuit = TextColumn()
    name = TextColumn()
    kind = TextColumn("line", choices=("line", "transformer", "winding", "switch"))
    in_service = FlagColumn(True)
    x_pu = NumberColumn(nan)
    r_pu = NumberColumn(0.0)
    b_pu = NumberColumn(0.0)  # total charging
    tap_ratio = NumberColumn(1.0, minimum=1e-6)  # at the from end
    shift_deg = NumberColumn(0.0)
    rating_mva = NumberColumn(0.0, minimum=0)  # 0: unrated
    rating_b_mva = NumberColumn(0.0, minimum=0)
    rating_c_mva = NumberColumn(0.0, minimum=0)
    flow_mw = NumberColumn(0.0)  # into the branch at its from end, as the file or the EMS gave it
    source_id = TextColumn()  # what the file's own tools call this element
    # Shunts on the bus side of the tap, beside `b_pu`. They trip with the branch. A conductance
    # draws MW, and a susceptance injects Mvar.
    from_g_pu = NumberColumn(0.0)
    from_b_pu = NumberColumn(0.0)
    to_g_pu = NumberColumn(0.0)
    to_b_pu = NumberColumn(0.0)
    rated_in_amperes = FlagColumn(False)  # the ratings are then MVA at 1 pu
    # The line that this branch is a section of, as from-to:id with the ends in the file's order,
    # such as "1-2:&1". Branches with the same text make up one line.
    multi_section_line = TextColumn()
    # How far a phase shifter can move `shift_deg`.
    min_shift_deg = NumberColumn(nan)
    max_shift_deg = NumberColumn(nan)

    def __init__(self, **columns: ArrayLike) -> None:
        super().__init__(**columns)
        if "circuit" not in columns:
            circuit = number_circuits(self.from_bus, self.to_bus)
            self.__setstate__(self.replace(circuit=circuit).columns())


class Generators(Table):
    """Generators. Without `id`, those at one bus are numbered from 1.

    A compensator (SVC, STATCOM, condenser) has `min_mw` and `max_mw` of 0. A fixed infeed does not
    hold voltage.
    """

    title = "generators"

    bus = IdColumn()
    id = TextColumn()
    name = TextColumn()
    in_service = FlagColumn(True)
    output_mw = NumberColumn(0.0)
    output_mvar = NumberColumn(0.0)
    min_mw = NumberColumn(nan)
    max_mw = NumberColumn(nan)
    min_mvar = NumberColumn(nan)
    max_mvar = NumberColumn(nan)
    holds_voltage = FlagColumn(True)
    voltage_pu = NumberColumn(1.0)  # set point of the regulated bus
    source_id = TextColumn()
    regulated_bus = OptionalIdColumn()  # empty for its own

    def __init__(self, **columns: ArrayLike) -> None:
        super().__init__(**columns)
        if "id" not in columns:
            self.__setstate__(self.replace(id=number_repeats(self.bus.tolist())).columns())


class HvdcLinks(Table):
    """HVDC links. They are injections at their two buses, and no part of the graph."""

    title = "HVDC links"

    from_bus = IdColumn()
    to_bus = IdColumn()
    name = TextColumn()  # by which contingency lists block it. The legs of one link share it
    in_service = FlagColumn(True)
    sent_mw = NumberColumn(0.0)  # drawn at the from bus
    delivered_mw = NumberColumn(0.0)  # injected at the to bus
    from_mvar = NumberColumn(0.0)  # injected
    to_mvar = NumberColumn(0.0)  # injected
    # A converter that holds its bus's voltage does so like a generator, in place of its fixed Mvar.
    from_holds_voltage = FlagColumn(False)
    to_holds_voltage = FlagColumn(False)
    from_voltage_pu = NumberColumn(1.0)
    to_voltage_pu = NumberColumn(1.0)
    from_min_mvar = NumberColumn(nan)
    from_max_mvar = NumberColumn(nan)
    to_min_mvar = NumberColumn(nan)
    to_max_mvar = NumberColumn(nan)
    source_id = TextColumn()
    # The range of `sent_mw`. Below 0 the link runs the other way.
    min_mw = NumberColumn(nan)
    max_mw = NumberColumn(nan)


def number_repeats(keys: Iterable[Hashable]) -> list[str]:
    """Give "1" where a key comes for the first time, "2" for the second, and so on."""
    seen: dict[Hashable, int] = {}
    numbers = []
    for key in keys:
        seen[key] = count = seen.get(key, 0) + 1
        numbers.append("1" if count == 1 else str(count))
    return numbers


def number_circuits(from_bus: Array, to_bus: Array) -> list[str]:
    """Number the branches between each two buses from 1, whichever way they run."""
    if from_bus.dtype.kind != "i" or to_bus.dtype.kind != "i":
        from_bus, to_bus = (np.array(list(map(str, ids)), object) for ids in (from_bus, to_bus))
    low, high = np.minimum(from_bus, to_bus), np.maximum(from_bus, to_bus)
    return number_repeats(zip(low.tolist(), high.tolist(), strict=True))
