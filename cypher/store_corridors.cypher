// Write the scores of $job and $weight to `btw` on the corridors and branches of $grid.
// If the grid has changed since it was projected, nothing is written and no row returned.

CALL gds.graph.list() YIELD graphName
WHERE graphName STARTS WITH $job + ':corridors:' + $weight + ':'
MATCH (grid:Grid {name: $grid})
SET grid.locked = true
REMOVE grid.locked
WITH grid, graphName WHERE graphName ENDS WITH ':' + grid.digest
CALL (graphName) {
  CALL gds.graph.nodeProperties.stream(graphName, ['a', 'b'])
  YIELD nodeId, nodeProperty, propertyValue
  WHERE nodeId % 4 < 2
  WITH nodeId, sum(propertyValue * CASE nodeProperty WHEN 'a' THEN 0.5 ELSE -0.5 END) AS score
  RETURN collect(CASE nodeId % 4 WHEN 0 THEN [nodeId / 4, score] END) AS at_buses,
    collect(CASE nodeId % 4 WHEN 1 THEN [nodeId / 4, score] END) AS at_midpoints
}
CALL (at_midpoints) {
  UNWIND at_midpoints AS scored
  MATCH ()-[corridor:CORRIDOR {grid: $grid, row: scored[0]}]->()
  SET corridor.btw = scored[1]
  RETURN count(corridor) AS corridors
}
CALL () {
  MATCH ()-[branch:BRANCH {grid: $grid}]->() WHERE branch.row > 0 AND branch.in_service
  OPTIONAL MATCH ()-[corridor:CORRIDOR {grid: $grid, row: branch.corridor}]->()
  SET branch.btw = coalesce(corridor.btw, 0.0) * branch['share_' + $weight]
  RETURN count(branch) AS branches
}
// GDS counts paths in 64 bits and does not say when they overflow. Paths are then not conserved.
// Where they are, twice a bus's a - b less its corridors' is the number of other buses in its
// island, and so the buses that give any one number fill whole islands.
CALL (at_buses) {
  UNWIND at_buses AS scored
  MATCH (bus:Bus {grid: $grid, row: scored[0]}) USING INDEX bus:Bus(grid, row)
  WITH 2 * scored[1] - reduce(total = 0.0, each IN [(bus)-[c:CORRIDOR]-() | c.btw] | total + each) AS others
  WITH round(others) + 1 AS island, abs(others - round(others)) < 0.01 AS whole, count(*) AS buses
  RETURN sum(CASE WHEN whole AND buses % island = 0 THEN 0 ELSE buses END) AS unbalanced
}
// Cypher has no assertion. A date that cannot be parsed undoes the writes and shows its text.
WITH grid, corridors, branches WHERE CASE unbalanced WHEN 0 THEN true ELSE
  date('gridrank: GDS cannot count the paths of ' + $grid + ' exactly') IS NULL END
SET grid.edge_btw_weight = $weight
RETURN corridors, branches;
