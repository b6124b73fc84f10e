// Remove $grid, if it is there.

MATCH (grid:Grid {name: $grid, layout: 1})
SET grid.locked = true
// If it was dropped during the wait for its lock, the buses are a later grid's.
WITH grid WHERE 'name' IN keys(grid)
CALL () {
  MATCH (bus:Bus {grid: $grid}) WHERE bus.row > 0
  DETACH DELETE bus
}
DETACH DELETE grid;
