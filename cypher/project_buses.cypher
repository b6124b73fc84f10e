// Copy $grid into memory to score its buses under $weight. $job is any name for this piece of work.
// The copy's name says what it holds, so that scores are never stored on another version.

OPTIONAL MATCH (grid:Grid {name: $grid})
SET grid.locked = true
REMOVE grid.locked
// Cypher has no assertion. A date that cannot be parsed stops the query and shows its text.
WITH grid WHERE CASE WHEN $weight IN grid.weights THEN true ELSE
  date('gridrank: there is no grid ' + $grid + ' with weight ' + $weight) IS NULL END
CALL () {
  MATCH (one)-[corridor:CORRIDOR {grid: $grid}]->(other) WHERE corridor.row > 0
  UNWIND [[one.row, other.row], [other.row, one.row]] AS arc
  RETURN arc, corridor['length_' + $weight] AS length
  UNION ALL
  // A loop changes no score. It brings in a bus that has no corridor.
  MATCH (bus:Bus {grid: $grid}) WHERE bus.row > 0 AND NOT (bus)-[:CORRIDOR]-()
  RETURN [bus.row, bus.row] AS arc, 1 AS length
}
WITH gds.graph.project(
  $job + ':buses:' + $weight + ':' + grid.digest, arc[0], arc[1],
  {relationshipProperties: {length: toFloat(length)}}
) AS projected
RETURN projected.nodeCount AS nodes, projected.relationshipCount AS arcs;
