// Add or update a batch of $grid, and count what arrived.
// $buses is a list of maps of properties. $branches and $corridors list [from row, to row, map].
// Run it after lock.cypher and before publish.cypher, all in one transaction.

CALL () {
  UNWIND $buses AS given
  MERGE (bus:Bus {grid: $grid, row: given.row})
  SET bus += given
  RETURN count(bus) AS buses
}
CALL () {
  UNWIND $branches AS given
  MATCH (one:Bus {grid: $grid, row: given[0]}) USING INDEX one:Bus(grid, row)
  MATCH (other:Bus {grid: $grid, row: given[1]}) USING INDEX other:Bus(grid, row)
  MERGE (one)-[branch:BRANCH {grid: $grid, row: given[2].row}]->(other)
  SET branch += given[2]
  RETURN count(branch) AS branches
}
CALL () {
  UNWIND $corridors AS given
  MATCH (one:Bus {grid: $grid, row: given[0]}) USING INDEX one:Bus(grid, row)
  MATCH (other:Bus {grid: $grid, row: given[1]}) USING INDEX other:Bus(grid, row)
  MERGE (one)-[corridor:CORRIDOR {grid: $grid, row: given[2].row}]->(other)
  SET corridor += given[2]
  RETURN count(corridor) AS corridors
}
RETURN buses + branches + corridors AS rows;
