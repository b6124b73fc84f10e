"""networkx graphs, in and out."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gridload.arrays import Flags
from gridload.elements import Branches, Buses, Generators, HvdcLinks
from gridload.errors import InputError
from gridload.formats.builder import GridBuilder, Place
from gridload.formats.notes import Notes
from gridload.grid import Grid
from gridload.table import Table, id_text

if TYPE_CHECKING:
    import networkx

_SHORT_NAMES = {"x": "x_pu", "r": "r_pu", "b": "b_pu"}
_FACTS = ("name", "base_mva", "synthetic")
_SIDE_TABLES: dict[str, type[Table]] = {"generators": Generators, "hvdc_links": HvdcLinks}
_STRUCTURE = ("id", "from_bus", "to_bus", "row")


def to_networkx(grid: Grid, *, in_service_only: bool = True) -> "networkx.MultiGraph":
    """A MultiGraph with a node for each bus and an edge for each circuit.

    Nodes and edges carry the tables' columns. An edge's key is its row in `grid.branches`, from 0.
    Generators and HVDC links are lists in the graph's own attributes. gridrank's paths run over
    corridors, so `networkx.Graph(graph)` is what gives its scores.
    """
    import networkx

    def kept(table: Table, live: Flags) -> list[tuple[int, dict[str, Any]]]:
        columns = {name: values.tolist() for name, values in table.columns().items()}
        rows = np.flatnonzero(live | (not in_service_only)).tolist()
        return [(row, {name: values[row] for name, values in columns.items()}) for row in rows]

    graph = networkx.MultiGraph(**{name: getattr(grid, name) for name in _FACTS})
    graph.graph["generators"] = [unit for _, unit in kept(grid.generators, grid.live_generators)]
    graph.graph["hvdc_links"] = [link for _, link in kept(grid.hvdc_links, grid.live_hvdc_links)]
    graph.add_nodes_from((bus.pop("id"), bus) for _, bus in kept(grid.buses, grid.buses.in_service))
    # Ids are taken from the buses, whose column may be text where a branch's is numbers.
    starts, ends = grid.buses.id[grid.from_index].tolist(), grid.buses.id[grid.to_index].tolist()
    graph.add_edges_from(
        (
            starts[row],
            ends[row],
            row,
            branch | {"row": row, "from_bus": starts[row], "to_bus": ends[row]},
        )
        for row, branch in kept(grid.branches, grid.live_branches)
    )
    return graph


def from_networkx(graph: "networkx.Graph") -> Grid:
    """A grid with a bus for each node and a branch for each edge, of any kind of graph.

    Attributes named as the tables' columns are read, and `x`, `r` and `b` as per unit. An edge's
    `from_bus` attribute says which way its flow and its tap are meant.
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"a networkx graph is needed, not a {type(graph).__name__}")
    builder, unused = GridBuilder(""), dict[str, None]()

    def known(kind: type[Table], attributes: Mapping[str, Any]) -> dict[str, Any]:
        renamed = _SHORT_NAMES if kind is Branches else {}
        values = {renamed.get(name, name): value for name, value in attributes.items()}
        unused.update((str(name), None) for name in values.keys() - {*kind.schema, *_STRUCTURE})
        return {name: values[name] for name in kind.schema if name in values}

    for node, attributes in graph.nodes(data=True):
        values = known(Buses, attributes) | {"id": id_text(node)}
        builder.add(Buses, Place("", row=f"node {node!r}"), **values)
    for start, end, attributes in _in_order(graph.edges(data=True)):
        if attributes.get("from_bus") == end:
            start, end = end, start
        values = known(Branches, attributes) | {"from_bus": id_text(start), "to_bus": id_text(end)}
        builder.add(Branches, Place("", row=f"edge {start!r}-{end!r}"), **values)
    for title, kind in _SIDE_TABLES.items():
        for row, attributes in enumerate(graph.graph.get(title, ()), 1):
            builder.add(kind, Place("", row=f"{title}, row {row}"), **known(kind, attributes))
    notes = Notes()
    notes.tally("Attributes that are not used", *sorted(unused))
    if graph.is_directed():
        notes.add("The graph is directed, so an edge in each direction makes two circuits.")
    facts = {name: graph.graph[name] for name in _FACTS if graph.graph.get(name)}
    return builder.finish(source_format="networkx", notes=tuple(notes), **facts)


def _in_order(edges: Iterable[tuple[Any, Any, Mapping[str, Any]]]) -> list[Any]:
    """In the order of the grid that they came from, if they came from one."""
    listed = list(edges)
    if all(isinstance(attributes.get("row"), int) for _, _, attributes in listed):
        listed.sort(key=lambda edge: edge[2]["row"])
    return listed
