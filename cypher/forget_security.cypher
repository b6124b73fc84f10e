// Remove the security results of $grid, unless they are for the case with $case_digest.
// Run it after lock.cypher, in the transaction of a load.

MATCH (grid:Grid {name: $grid})
// A loader that knows nothing of these results changes `digest` alone.
WHERE grid.security_case <> $case_digest OR grid.security_digest <> grid.digest
REMOVE grid.security_case, grid.security_digest, grid.security_assessed_at, grid.security_model,
  grid.security_options, grid.security_outages, grid.security_unsolved, grid.security_unchecked
WITH grid
MATCH (bus:Bus {grid: $grid}) WHERE bus.row > 0
REMOVE bus.voltage_pu, bus.lowest_voltage_pu, bus.highest_voltage_pu
WITH bus
MATCH (bus)-[branch:BRANCH]->()
REMOVE branch.loading, branch.worst_loading, branch.worst_outage, branch.overloaded,
  branch.outage_status;
