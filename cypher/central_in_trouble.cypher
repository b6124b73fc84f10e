// The $top branches of $grid that are in trouble, the most central under $weight first.
// `gridrank assess --store` stores the results that this reads, and a ranking of branches the scores.
//
// A branch is in trouble if it is overloaded, in the base case or after an outage, or if its own
// outage is unsolved, has a violation or cuts buses off. The first row's `summary` says what was
// studied, and comes even if no branch is listed.

OPTIONAL MATCH (grid:Grid {name: $grid})
CALL (grid) {
  MATCH (one)-[branch:BRANCH {grid: $grid}]->(other) WHERE branch.row > 0 AND branch.in_service
  WITH one, other, branch, CASE grid.edge_btw_weight WHEN $weight THEN branch.btw END AS score
  ORDER BY round(score, 6) DESC, coalesce(branch.worst_loading, branch.loading, -1) DESC, branch.row
  RETURN count(*) AS branches, count(branch.overloaded) AS judged, count(branch.loading) AS rated,
    collect(CASE WHEN branch.overloaded OR branch.outage_status IN ['unsolved', 'violation', 'islanding']
      THEN {one: one, other: other, branch: branch, score: score} END) AS troubled
}
// Cypher has no assertion. A date that cannot be parsed stops the query and shows its text.
WITH * WHERE CASE WHEN grid.security_digest = grid.digest AND judged = branches THEN true ELSE
  date('gridrank: there is no grid ' + $grid + ' with current security results') IS NULL END
WITH troubled[..toInteger($top)] AS listed,
  size(troubled) + ' of ' + branches + ' branches in trouble'
  + CASE WHEN rated < branches THEN ', ' + (branches - rated) + ' with no known loading' ELSE '' END
  + '. ' + grid.security_outages + ' outages in ' + toUpper(grid.security_model) + ' at '
  + grid.security_assessed_at + ': ' + grid.security_unsolved + ' unsolved, '
  + grid.security_unchecked + ' unchecked.'
  + CASE grid.security_options WHEN '' THEN '' ELSE ' Options: ' + grid.security_options + '.' END
  + CASE grid.edge_btw_weight WHEN $weight THEN '' ELSE
    ' No branch scores by ' + $weight + ' are stored, so the order is by worst loading.' END AS summary
UNWIND range(0, CASE listed WHEN [] THEN 0 ELSE size(listed) - 1 END) AS place
WITH listed[place] AS each, listed[place].branch AS branch, CASE place WHEN 0 THEN summary END AS summary
RETURN each.one.id AS from_bus, each.other.id AS to_bus, branch.circuit AS circuit,
  each.score AS score, branch.loading AS loading, branch.worst_loading AS worst_loading,
  branch.worst_outage AS worst_outage, branch.overloaded AS overloaded,
  branch.outage_status AS outage_status, summary;
