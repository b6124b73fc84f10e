// The $top buses of $grid by their stored scores. No rows unless those are for $weight.

MATCH (:Grid {name: $grid, bus_btw_weight: $weight})
MATCH (each:Bus {grid: $grid}) WHERE each.row > 0 AND each.btw IS NOT NULL
RETURN each.id AS bus, each.btw AS score, each.name AS name
ORDER BY round(each.btw, 6) DESC, each.row LIMIT toInteger($top);
