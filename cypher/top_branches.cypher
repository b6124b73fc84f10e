// The $top branches of $grid by their stored scores. No rows unless those are for $weight.

MATCH (:Grid {name: $grid, edge_btw_weight: $weight})
MATCH (one)-[branch:BRANCH {grid: $grid}]->(other) WHERE branch.row > 0 AND branch.btw IS NOT NULL
RETURN one.id AS from_bus, other.id AS to_bus, branch.circuit AS circuit, branch.btw AS score
ORDER BY round(branch.btw, 6) DESC, branch.row LIMIT toInteger($top);
