// End a load of $grid: record its $digest, its $weights and whether it is $synthetic,
// and forget the scores of what it was before. Security results that forget_security.cypher has
// kept still hold.

MATCH (grid:Grid {name: $grid})
SET grid.digest = $digest, grid.weights = $weights, grid.synthetic = $synthetic,
  grid.security_digest = CASE WHEN grid.security_case IS NOT NULL THEN $digest END
WITH grid
CALL (grid) {
  WITH grid WHERE grid.bus_btw_weight IS NOT NULL
  MATCH (bus:Bus {grid: $grid}) WHERE bus.row > 0
  REMOVE bus.btw
}
CALL (grid) {
  WITH grid WHERE grid.edge_btw_weight IS NOT NULL
  MATCH (bus:Bus {grid: $grid}) WHERE bus.row > 0
  MATCH (bus)-[edge:BRANCH|CORRIDOR]->()
  REMOVE edge.btw
}
REMOVE grid.bus_btw_weight, grid.edge_btw_weight;
