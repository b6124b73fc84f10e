// Copy $grid into memory to score its corridors under $weight. $job is any name for this work.
//
// GDS scores only nodes, so each corridor becomes a midpoint between its buses, and each bus gets
// two leaves. Bus r is node 4r, its leaves are 4r + 2 and 4r + 3, and corridor r is node 4r + 1.
// score_corridors.cypher says what the leaves are for.

OPTIONAL MATCH (grid:Grid {name: $grid})
SET grid.locked = true
REMOVE grid.locked
// Cypher has no assertion. A date that cannot be parsed stops the query and shows its text.
WITH grid WHERE CASE WHEN $weight IN grid.weights THEN true ELSE
  date('gridrank: there is no grid ' + $grid + ' with weight ' + $weight) IS NULL END
CALL () {
  MATCH (one)-[corridor:CORRIDOR {grid: $grid}]->(other) WHERE corridor.row > 0
  WITH 4 * corridor.row + 1 AS midpoint, one, other, corridor['length_' + $weight] AS length
  UNWIND [4 * one.row, 4 * other.row] AS bus
  UNWIND [[bus, midpoint, 'BOTH'], [midpoint, bus, 'BOTH']] AS arc
  // Paths are twice as long here. The cap on unused corridors keeps every sum within 2^53.
  RETURN arc, CASE WHEN length < 2 ^ 51 THEN length ELSE 2 ^ 51 END AS length
  UNION ALL
  MATCH (each:Bus {grid: $grid}) WHERE each.row > 0
  WITH 4 * each.row AS bus
  UNWIND [[bus, bus + 2, 'BOTH'], [bus + 2, bus, 'A'], [bus, bus + 3, 'B']] AS arc
  RETURN arc, 1 AS length
}
WITH gds.graph.project(
  $job + ':corridors:' + $weight + ':' + grid.digest, arc[0], arc[1],
  {relationshipType: arc[2], relationshipProperties: {length: toFloat(length)}}
) AS projected
RETURN projected.nodeCount AS nodes, projected.relationshipCount AS arcs;
