// Constraints and indexes. Safe to run again. No parameters.
//
//   (:Grid {name, layout, digest, weights, synthetic, bus_btw_weight, edge_btw_weight, security_...})
//   (:Bus {grid, row, id, name, in_service, base_kv, injection_mw, btw, voltage_pu, ...})
//   (:Bus)-[:BRANCH {grid, row, circuit, ..., corridor, share_hops, ..., btw, loading, ...}]->(:Bus)
//   (:Bus)-[:CORRIDOR {grid, row, circuits, length_hops, ..., btw}]->(:Bus)

CREATE CONSTRAINT gridrank_grid IF NOT EXISTS
FOR (grid:Grid) REQUIRE grid.name IS UNIQUE;

CREATE CONSTRAINT gridrank_bus IF NOT EXISTS
FOR (bus:Bus) REQUIRE (bus.grid, bus.row) IS UNIQUE;

CREATE CONSTRAINT gridrank_branch IF NOT EXISTS
FOR ()-[branch:BRANCH]-() REQUIRE (branch.grid, branch.row) IS UNIQUE;

CREATE CONSTRAINT gridrank_corridor IF NOT EXISTS
FOR ()-[corridor:CORRIDOR]-() REQUIRE (corridor.grid, corridor.row) IS UNIQUE;

CREATE INDEX gridrank_bus_id IF NOT EXISTS
FOR (bus:Bus) ON (bus.grid, bus.id);
