// Keep other writers and projections from $grid until this transaction ends. Creates it if need be.
// `locked` is false if the grid was dropped during the wait: then run this again.

MERGE (grid:Grid {name: $grid})
ON CREATE SET grid.layout = 1
SET grid.locked = true
REMOVE grid.locked
RETURN 'name' IN keys(grid) AS locked, grid.layout AS layout, grid.digest AS digest;
