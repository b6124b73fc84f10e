// The $top corridors of $grid by their stored scores. No rows unless those are for $weight.

MATCH (:Grid {name: $grid, edge_btw_weight: $weight})
MATCH (one)-[corridor:CORRIDOR {grid: $grid}]->(other) WHERE corridor.row > 0
RETURN one.id AS from_bus, other.id AS to_bus, corridor.btw AS score, corridor.circuits AS circuits
ORDER BY round(corridor.btw, 6) DESC, corridor.row LIMIT toInteger($top);
