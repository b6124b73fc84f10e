"""The one model that every reader gives and every calculation takes."""

from copy import copy
from dataclasses import dataclass, field, replace
from math import isfinite
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike

from gridload.arrays import Array, Flags, Floats, Ints
from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.errors import InputError, RowError
from gridload.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """An immutable, validated grid. It keeps the file's ids, row order and idle elements.

    Make a changed grid with `dataclasses.replace` and the tables' own `replace`.

    Attributes:
        source_format: The format that it was read from, such as "matpower" or "raw".
        synthetic: True if gridrank made it up. Results then say so.
        notes: What the reader skipped or assumed, a sentence each.
        digest_when_read: A checksum for `is_as_read`. It is 0 for a grid that no file gave.
        from_index: Each branch's from bus, as a row of `buses`. The other `_index` columns are
            alike.
        regulated_bus_index: The bus whose voltage each generator holds: by default its own.
    """

    buses: Buses
    branches: Branches
    generators: Generators = field(default_factory=Generators)
    hvdc_links: HvdcLinks = field(default_factory=HvdcLinks)
    name: str = "grid"
    base_mva: float = 100.0
    source_format: str = ""
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    digest_when_read: int = 0

    from_index: Ints = field(init=False)
    to_index: Ints = field(init=False)
    generator_bus_index: Ints = field(init=False)
    hvdc_from_index: Ints = field(init=False)
    hvdc_to_index: Ints = field(init=False)
    regulated_bus_index: Ints = field(init=False)

    def __post_init__(self) -> None:
        if len(self.buses) == 0:
            raise InputError("the grid has no buses")
        if not (isfinite(self.base_mva) and self.base_mva > 0):
            raise InputError(f"the MVA base is {self.base_mva}, but must be a positive number")
        bus_rows = _BusRows(self.buses.id)
        for attribute, table, column in (
            ("from_index", self.branches, "from_bus"),
            ("to_index", self.branches, "to_bus"),
            ("generator_bus_index", self.generators, "bus"),
            ("hvdc_from_index", self.hvdc_links, "from_bus"),
            ("hvdc_to_index", self.hvdc_links, "to_bus"),
        ):
            object.__setattr__(self, attribute, bus_rows.resolve(table, column))
        regulated = self.generator_bus_index
        if (self.generators.regulated_bus != "").any():
            regulated = bus_rows.resolve(self.generators, "regulated_bus", regulated)
        object.__setattr__(self, "regulated_bus_index", regulated)

    @property
    def live_branches(self) -> Flags:
        """Branches that are in service, and whose two buses are."""
        live_buses = self.buses.in_service
        return self.branches.in_service & live_buses[self.from_index] & live_buses[self.to_index]

    @property
    def live_generators(self) -> Flags:
        """Generators that are in service, and whose bus is."""
        return self.generators.in_service & self.buses.in_service[self.generator_bus_index]

    @property
    def live_hvdc_links(self) -> Flags:
        """HVDC links that are in service, and whose two buses are."""
        live_buses = self.buses.in_service
        ends_live = live_buses[self.hvdc_from_index] & live_buses[self.hvdc_to_index]
        return self.hvdc_links.in_service & ends_live

    @property
    def injection_mw(self) -> Floats:
        """Generation and HVDC infeed less load and shunt conductance, at each live bus."""
        net_mw = -(self.buses.load_mw + self.buses.shunt_mw) * self.buses.in_service
        links, links_live = self.hvdc_links, self.live_hvdc_links
        for bus, power_mw in (
            (self.generator_bus_index, self.generators.output_mw * self.live_generators),
            (self.hvdc_from_index, -links.sent_mw * links_live),
            (self.hvdc_to_index, links.delivered_mw * links_live),
        ):
            net_mw += np.bincount(bus, power_mw, len(self.buses))
        return net_mw

    @property
    def is_as_read(self) -> bool:
        """True if it came from a file, and none of its numbers and statuses has changed since."""
        return self.digest_when_read == _state_digest(self)

    def without(self, branch_rows: ArrayLike = (), bus_rows: ArrayLike = ()) -> "Grid":
        """Take these rows (from 0) out of service. The given flows no longer hold, so they go."""
        branches = self.branches.replace(
            in_service=_cleared(self.branches.in_service, branch_rows),
            flow_mw=np.zeros(len(self.branches)),
        )
        buses = self.buses.replace(in_service=_cleared(self.buses.in_service, bus_rows))
        return replace(self, buses=buses, branches=branches)

    def with_facts(self, name: str | None = None, notes: tuple[str, ...] | None = None) -> "Grid":
        """The same grid under another name or with other notes, without checking it again."""
        grid = copy(self)
        object.__setattr__(grid, "name", self.name if name is None else name)
        object.__setattr__(grid, "notes", self.notes if notes is None else notes)
        return grid

    def __setstate__(self, state: dict[str, object]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):  # pickle forgets that they were read-only
                value.flags.writeable = False
        self.__dict__.update(state)

    def __repr__(self) -> str:
        label = f"{self.name} (synthetic)" if self.synthetic else self.name
        return f"<Grid {label}: {len(self.buses)} buses, {len(self.branches)} branches>"


def marked_as_read(grid: Grid) -> Grid:
    """The same grid, for which `is_as_read` is true."""
    marked = copy(grid)
    object.__setattr__(marked, "digest_when_read", _state_digest(grid))
    return marked


def _state_digest(grid: Grid) -> int:
    digest = 0
    for table in (grid.buses, grid.branches, grid.generators, grid.hvdc_links):
        for column in table.columns().values():
            if column.dtype.kind in "fb":
                digest = crc32(np.ascontiguousarray(column).data, digest)
    return digest or 1


def _cleared(flags: Flags, rows: ArrayLike) -> Flags:
    cleared = flags.copy()
    cleared[np.asarray(rows, dtype=np.int64)] = False
    return cleared


class _BusRows:
    """Finds the rows of bus ids, which must be unique."""

    def __init__(self, ids: Array) -> None:
        self._ids = ids
        self._order = np.argsort(ids, kind="stable")
        self._sorted = ids[self._order]
        repeats = self._order[1:][self._sorted[1:] == self._sorted[:-1]]
        if len(repeats):
            row = int(repeats.min())
            raise RowError(f"duplicate bus {ids[row]}: it is listed twice", Buses.title, row)

    def resolve(self, table: Table, column: str, where_empty: Ints | None = None) -> Ints:
        wanted: Array = getattr(table, column)
        if wanted.dtype == self._ids.dtype == np.int64:
            places = np.searchsorted(self._sorted, wanted).clip(max=len(self._ids) - 1)
            rows = np.where(self._sorted[places] == wanted, self._order[places], -1)
        else:
            row_of = {str(bus): row for row, bus in enumerate(self._ids.tolist())}
            rows = np.array([row_of.get(str(bus), -1) for bus in wanted.tolist()], dtype=np.int64)
        if where_empty is not None:
            rows = np.where(wanted == "", where_empty, rows)
        if (rows < 0).any():
            row = int((rows < 0).argmax())
            cause = f"unknown bus {wanted[row]} in {column}: it is not among the buses"
            raise RowError(cause, table.title, row)
        rows.flags.writeable = False
        return rows
