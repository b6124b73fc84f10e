// Remove $grid, if it is there.

MATCH (grid:Grid {name: $grid, layout: 1})
SET grid.locked = true
WITH grid
CALL () {
  MATCH (bus:Bus {grid: $grid}) WHERE bus.row > 0
  DETACH DELETE bus
}
DETACH DELETE grid;
