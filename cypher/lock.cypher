// Keep other writers and projections from $grid until this transaction ends. Creates it if need be.

MERGE (grid:Grid {name: $grid})
ON CREATE SET grid.layout = 1
SET grid.locked = true
REMOVE grid.locked
RETURN grid.layout AS layout, grid.digest AS digest;
