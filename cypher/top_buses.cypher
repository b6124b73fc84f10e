// The $top buses of $grid by their stored scores. No rows unless those are for $weight.

MATCH (:Grid {name: $grid, bus_btw_weight: $weight})
MATCH (bus:Bus {grid: $grid}) WHERE bus.row > 0 AND bus.btw IS NOT NULL
RETURN bus.id AS bus, bus.btw AS score, bus.name AS name
ORDER BY round(bus.btw, 6) DESC, bus.row LIMIT toInteger($top);
