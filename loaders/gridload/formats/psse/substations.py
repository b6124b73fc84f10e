"""Node-breaker data: the places of substations, and what their open switches do to the buses."""

from collections import defaultdict

import numpy as np

from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.psse.tables import Tables, bus_number, is_on
from gridload.formats.records import Record
from gridload.islands import components

_ENDS = ("ibus", "jbus", "kbus")
# Each table with its terminals' types, the field of its id, and the fields of its buses.
_EQUIPMENT = {
    "load": ("L", "loadid", _ENDS[:1]),
    "fixshunt": ("F", "shntid", _ENDS[:1]),
    "swshunt": ("S", "shntid", _ENDS[:1]),
    "generator": ("M", "machid", _ENDS[:1]),
    "indmach": ("I", "imid", _ENDS[:1]),
    "acline": ("B", "ckt", _ENDS[:2]),
    "sysswd": ("B", "ckt", _ENDS[:2]),
    "transformer": ("2", "ckt", _ENDS),
    "twotermdc": ("D", "name", ("ipr", "ipi")),
    "vscdc": ("V", "name", ("ibus1", "ibus2")),
    "facts": ("A", "name", _ENDS[:2]),
}
_OUT_OF_SERVICE = {"stat": 0, "mdc": 0, "mode": 0}
# The type, the bus, every bus of a branch, and the id.
_Key = tuple[str, int, frozenset[int], str]


def apply_substations(tables: Tables, builder: GridBuilder, notes: Notes) -> None:
    """Give buses their coordinates, and rewrite the records that open switches cut off or move."""
    if not tables["subnode"]:
        return
    _locate_buses(tables, builder)
    moves = _plan_moves(tables, builder, notes)
    for table in _EQUIPMENT if moves else ():
        tables[table] = [_moved(record, table, moves) for record in tables[table]]


def _locate_buses(tables: Tables, builder: GridBuilder) -> None:
    substations = {record.integer("isub"): record for record in tables["sub"]}
    for node in tables["subnode"]:
        if substation := substations.get(node.integer("isub")):
            latitude, longitude = substation.number("lati", 0.0), substation.number("long", 0.0)
            if latitude or longitude:
                bus = builder.bus(bus_number(node), node.place)
                bus.update(latitude_deg=latitude, longitude_deg=longitude)


def _plan_moves(tables: Tables, builder: GridBuilder, notes: Notes) -> dict[_Key, int | None]:
    """For each terminal that is parted from its bus: its new bus, or None if it is alone."""
    sections: dict[int, dict[int, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for terminal, section in zip(tables["subterm"], _sections_of_terminals(tables), strict=True):
        sections[bus_number(terminal)][section].append(terminal)
    moves: dict[_Key, int | None] = {}
    for bus, terminals_by_section in sections.items():
        _, *parted = sorted(terminals_by_section.values(), key=len, reverse=True)
        for terminals in parted:
            first, new_bus = terminals[0], None
            if len(terminals) == 1:
                notes.tally("Open substation switches take an element out of service at bus", bus)
            else:
                values = builder.bus(bus, first.place) | {"is_slack": False}
                new_bus = builder.add_new_bus(first.place, **values)
                notes.tally("Open substation switches split buses", f"{new_bus} from {bus}")
            for terminal in terminals:
                kind = terminal.text("type").upper().replace("3", "2")
                moves[_key(kind, bus, terminal, "eqid")] = new_bus
    return moves


def _sections_of_terminals(tables: Tables) -> list[int]:
    """Nodes that closed switches join are one section."""
    nodes = tables["subnode"]
    row_of = {(node.integer("isub"), node.integer("inode")): row for row, node in enumerate(nodes)}

    def row(record: Record, name: str) -> int:
        if (found := row_of.get((record.integer("isub"), record.integer(name)))) is None:
            raise record.wrong(name, "a node of its substation")
        return found

    closed = [
        (row(switch, "inode"), row(switch, "jnode")) for switch in tables["subswd"] if is_on(switch)
    ]
    live = [ends for ends in closed if all(is_on(nodes[end]) for end in ends)]
    ends = np.array(live, dtype=np.int64).reshape(-1, 2)
    section = components(len(nodes), ends[:, 0], ends[:, 1])
    return [int(section[row(terminal, "inode")]) for terminal in tables["subterm"]]


def _key(kind: str, bus: int, record: Record, id_field: str) -> _Key:
    buses = frozenset(abs(record.integer(end, 0)) for end in _ENDS if kind in ("B", "2"))
    return kind, bus, buses - {0}, record.text(id_field, "1")


def _moved(record: Record, table: str, moves: dict[_Key, int | None]) -> Record:
    kind, id_field, ends = _EQUIPMENT[table]
    changes: dict[str, int] = {}
    for end in ends:
        key = _key(kind, abs(record.integer(end, 0)), record, id_field)
        if key not in moves:
            continue
        if (new_bus := moves[key]) is not None:
            changes[end] = new_bus
        else:
            changes |= {f"open_at_{end}": 1} if table == "transformer" else _OUT_OF_SERVICE
    return record.changed(**changes, as_listed=record)
