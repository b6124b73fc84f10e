"""A grid's rows as the vertices and edges of gsql/schema.gsql, in the JSON of an upsert."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from gridload.databases.rows import BranchRow, BusRow, CorridorRow, GridRows

AnyRow: TypeAlias = BusRow | BranchRow | CorridorRow

BATCH_ROWS = 5_000
# As in checksum_of.
_STAMP_MODULUS = 2**40


def stamp_of(row: AnyRow) -> int:
    """52 bits that change with the row, which any JSON reader keeps. 0 for a dead corridor."""
    if isinstance(row, CorridorRow) and not row.circuits:
        return 0
    return int(hashlib.sha256(json.dumps(row).encode()).hexdigest()[:13], 16)


def dead_corridor(rows: GridRows, row: int) -> CorridorRow:
    """An upsert cannot delete, so a corridor that has lost its last circuit stays, with none."""
    first = rows.branches[row - 1]
    return CorridorRow(row, first.from_row, first.to_row, 0, None, None, None)


def shape_of(rows: GridRows) -> str:
    """Equal for two grids if upserts alone can turn one into the other."""
    ends = [(branch.from_row, branch.to_row) for branch in rows.branches]
    return hashlib.sha256(json.dumps((len(rows.buses), ends)).encode()).hexdigest()


def checksum_of(rows: GridRows) -> int:
    """What the query of this name gives if the database holds exactly these rows."""
    every_row: list[AnyRow] = [*rows.buses, *rows.branches, *rows.corridors]
    return sum(stamp_of(row) % _STAMP_MODULUS for row in every_row)


@dataclass(frozen=True)
class Edition:
    """One set of buses under a grid's name."""

    grid_name: str
    id: str

    def payload(self, rows: Iterable[AnyRow], grid: dict[str, object] | None = None) -> Any:
        """The upsert of these rows, and of the Grid vertex if its attributes are given."""
        vertices: dict[str, dict[str, Any]] = {}
        edges: dict[str, dict[str, Any]] = {}
        for row in rows:
            common = {"row_no": row.row, "stamp": stamp_of(row), "btw": 0.0}
            if isinstance(row, BusRow):
                bus = self._bus(row) | common
                vertices.setdefault("Bus", {})[self._key(row.row)] = as_values(bus)
                continue
            is_branch = isinstance(row, BranchRow)
            by_type = edges.setdefault("Bus", {}).setdefault(self._key(row.from_row), {})
            targets = by_type.setdefault("Branch" if is_branch else "Corridor", {"Bus": {}})["Bus"]
            edge = _branch(row) if isinstance(row, BranchRow) else _corridor(row)
            _add_edge(targets, self._key(row.to_row), as_values(edge | common))
        if grid is not None:
            own = {"name": self.grid_name, "edition": self.id}
            vertices["Grid"] = {self.grid_name: as_values(grid | own)}
        return {part: each for part, each in (("vertices", vertices), ("edges", edges)) if each}

    def _key(self, bus_row: int) -> str:
        return f"{bus_row}@{self.id}"

    def _bus(self, bus: BusRow) -> dict[str, object]:
        return {
            "grid_name": self.grid_name,
            "edition": self.id,
            "bus_id": bus.id,
            **_fields(bus, "name", "in_service", "base_kv", "injection_mw"),
        }


def _branch(branch: BranchRow) -> dict[str, object]:
    return {
        "slot": branch.row,
        "corridor_row": branch.corridor,
        "has_x": branch.x_pu is not None,
        **_fields(branch, "circuit", "name", "in_service", "x_pu", "rating_mva", "flow_mw"),
        **_fields(branch, "share_hops", "share_flow", "share_reactance"),
    }


def _corridor(corridor: CorridorRow) -> dict[str, object]:
    return _fields(corridor, "from_row", "circuits", "length_flow", "length_reactance")


def _fields(row: AnyRow, *names: str) -> dict[str, object]:
    """An attribute cannot be null, so an unknown number is 0."""
    return {name: 0 if getattr(row, name) is None else getattr(row, name) for name in names}


def as_values(attributes: dict[str, object]) -> dict[str, object]:
    """Attributes in the form that an upsert takes."""
    return {name: {"value": value} for name, value in attributes.items()}


def _add_edge(targets: dict[str, Any], target: str, edge: object) -> None:
    """Parallel circuits go in an array, where pyTigerGraph's own calls would repeat a JSON key."""
    if target not in targets:
        targets[target] = edge
    elif isinstance(targets[target], list):
        targets[target].append(edge)
    else:
        targets[target] = [targets[target], edge]
