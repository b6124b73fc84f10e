// Remove a batch from $grid. $corridors, $branches and $buses are lists of row numbers.
// Run it after lock.cypher and before publish.cypher, all in one transaction.

CALL () {
  UNWIND $corridors AS row
  MATCH ()-[corridor:CORRIDOR {grid: $grid, row: row}]->()
  DELETE corridor
}
CALL () {
  UNWIND $branches AS row
  MATCH ()-[branch:BRANCH {grid: $grid, row: row}]->()
  DELETE branch
}
CALL () {
  UNWIND $buses AS row
  MATCH (bus:Bus {grid: $grid, row: row})
  DETACH DELETE bus
};
