// End the storing of an assessment of $grid: record its $summary, and that it holds for the case
// with $case_digest. upsert.cypher has put its values on the buses and branches.

MATCH (grid:Grid {name: $grid})
SET grid += $summary, grid.security_case = $case_digest, grid.security_digest = grid.digest;
