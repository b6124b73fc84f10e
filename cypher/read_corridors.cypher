// The corridors of $grid.

MATCH (one)-[corridor:CORRIDOR {grid: $grid}]->(other) WHERE corridor.row > 0
RETURN corridor.row AS row, one.row AS from_row, other.row AS to_row,
  corridor.circuits AS circuits, corridor.length_hops AS length_hops,
  corridor.length_flow AS length_flow, corridor.length_reactance AS length_reactance;
