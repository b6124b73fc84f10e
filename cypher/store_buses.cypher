// Write the scores of $job and $weight to `btw` on the buses of $grid that are in service.
// If the grid has changed since it was projected, nothing is written and no row returned.

CALL gds.graph.list() YIELD graphName
WHERE graphName STARTS WITH $job + ':buses:' + $weight + ':'
MATCH (grid:Grid {name: $grid})
SET grid.locked = true
REMOVE grid.locked
WITH grid, graphName WHERE graphName ENDS WITH ':' + grid.digest
CALL (graphName) {
  CALL gds.graph.nodeProperty.stream(graphName, 'a') YIELD nodeId, propertyValue
  MATCH (bus:Bus {grid: $grid, row: nodeId}) USING INDEX bus:Bus(grid, row)
  WHERE bus.in_service
  SET bus.btw = propertyValue / 2
  RETURN count(bus) AS buses
}
SET grid.bus_btw_weight = $weight
RETURN buses, 'Unchecked: GDS is wrong past 2^63 tied paths. store_corridors.cypher checks.' AS caution;
