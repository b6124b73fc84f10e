// Load or replace $grid, whole or not at all, from the tables that `gridrank convert` writes.
// $folder is their URL, such as 'file:///ieee118' for the folder ieee118 in Neo4j's import folder.
// Run schema.cypher first. Weight flow needs flow_mw in branches.csv: no power flow is solved here.

MERGE (grid:Grid {name: $grid})
ON CREATE SET grid.layout = 1
SET grid.digest = 'csv-' + randomUUID()
REMOVE grid.bus_btw_weight, grid.edge_btw_weight,
  grid.security_case, grid.security_digest, grid.security_assessed_at, grid.security_model,
  grid.security_options, grid.security_outages, grid.security_unsolved, grid.security_unchecked
// Cypher has no assertion. A date that cannot be parsed undoes the load and shows its text.
WITH grid WHERE CASE properties(grid).layout WHEN 1 THEN true ELSE
  date('gridrank: grid ' + $grid + ' has an unknown layout, or was just dropped') IS NULL END

CALL () {
  MATCH (bus:Bus {grid: $grid}) WHERE bus.row > 0
  DETACH DELETE bus
}
CALL (grid) {
  LOAD CSV WITH HEADERS FROM $folder + '/grid.csv' AS line
  SET grid.synthetic = toBoolean(line.synthetic)
}

// The tables put an apostrophe before text that a spreadsheet would run as a formula.
WITH grid, "'['\\s]*[=+@-].*" AS guarded
CALL (guarded) {
  LOAD CSV WITH HEADERS FROM $folder + '/buses.csv' AS line
  WITH line, [text IN [line.id, coalesce(line.name, '')] |
    CASE WHEN text =~ guarded THEN substring(text, 1) ELSE text END] AS texts
  WHERE CASE WHEN toInteger(line.row) > 0 AND toBoolean(line.in_service) IS NOT NULL THEN true ELSE
    date('gridrank: buses.csv, line ' + linenumber() + ': bad row or in_service') IS NULL END
  CREATE (:Bus {
    grid: $grid, row: toInteger(line.row), id: texts[0], name: texts[1],
    in_service: toBoolean(line.in_service), base_kv: toFloat(line.base_kv)
  })
}
CALL (guarded) {
  LOAD CSV WITH HEADERS FROM $folder + '/branches.csv' AS line
  WITH line, linenumber() AS number, [
    text IN [line.from_bus, line.to_bus, coalesce(line.circuit, ''), coalesce(line.name, '')] |
    CASE WHEN text =~ guarded THEN substring(text, 1) ELSE text END] AS texts
  OPTIONAL MATCH (one:Bus {grid: $grid, id: texts[0]}) USING INDEX one:Bus(grid, id)
  OPTIONAL MATCH (other:Bus {grid: $grid, id: texts[1]}) USING INDEX other:Bus(grid, id)
  WITH line, texts, one, other WHERE CASE
    WHEN one IS NULL OR other IS NULL THEN
      date('gridrank: branches.csv, line ' + number + ': unknown bus') IS NULL
    WHEN toInteger(line.row) > 0 AND toBoolean(line.in_service) IS NOT NULL
      AND abs(toFloat(line.flow_mw)) < Infinity THEN true
    ELSE date('gridrank: branches.csv, line ' + number + ': bad row, in_service or flow_mw') IS NULL
  END
  CREATE (one)-[:BRANCH {
    grid: $grid, row: toInteger(line.row), circuit: texts[2], name: texts[3],
    in_service: toBoolean(line.in_service) AND one.in_service AND other.in_service,
    x_pu: toFloat(line.x_pu), rating_mva: toFloat(line.rating_mva),
    flow_mw: toFloat(line.flow_mw), corridor: 0
  }]->(other)
}

CALL () {
  MATCH (one)-[branch:BRANCH {grid: $grid}]->(other) WHERE branch.row > 0 AND branch.in_service
  RETURN count(CASE WHEN branch.flow_mw <> 0 THEN 1 END) > 0 AS has_flows,
    count(CASE WHEN branch.x_pu IS NULL AND one <> other THEN 1 END) = 0 AS has_reactances
}
SET grid.weights = ['hops']
  + CASE WHEN has_flows THEN ['flow'] ELSE [] END
  + CASE WHEN has_reactances THEN ['reactance'] ELSE [] END

// A corridor is the live circuits between two buses. It takes the row of their first branch.
WITH grid, has_flows, has_reactances
CALL (has_flows, has_reactances) {
  MATCH (one)-[branch:BRANCH {grid: $grid}]->(other) WHERE branch.row > 0
  SET branch.share_hops = 0.0,
    branch.share_flow = CASE WHEN has_flows THEN 0.0 END,
    branch.share_reactance = CASE WHEN has_reactances THEN 0.0 END
  WITH one, other, branch WHERE one <> other
  WITH one, other, branch ORDER BY branch.row
  WITH CASE WHEN one.row < other.row THEN [one, other] ELSE [other, one] END AS ends,
    collect(branch)[0] AS first,
    collect(CASE WHEN branch.in_service THEN {
      branch: branch,
      mw: CASE WHEN NOT has_flows THEN null
        WHEN abs(branch.flow_mw) > 0.01 THEN abs(branch.flow_mw) ELSE 0.01 END,
      pu: 1 / CASE WHEN NOT has_reactances THEN null
        WHEN abs(branch.x_pu) > 1e-6 THEN abs(branch.x_pu) ELSE 1e-6 END
    } END) AS circuits
  WHERE size(circuits) > 0
  WITH first, circuits, startNode(first) AS one, endNode(first) AS other,
    reduce(total = 0.0, each IN circuits | total + each.mw) AS mw,
    reduce(total = 0.0, each IN circuits | total + each.pu) AS pu
  WITH *, [length IN [735134400 / mw, 1e9 / pu] | toInteger(CASE
    WHEN length < 1 THEN 1 WHEN length > 2 ^ 53 THEN 2 ^ 53 ELSE round(length, 0, 'HALF_EVEN')
  END)] AS lengths
  CREATE (one)-[:CORRIDOR {
    grid: $grid, row: first.row, circuits: size(circuits),
    length_hops: 1, length_flow: lengths[0], length_reactance: lengths[1]
  }]->(other)
  FOREACH (each IN circuits | FOREACH (branch IN [each.branch] |
    SET branch.corridor = first.row, branch.share_hops = 1.0 / size(circuits),
      branch.share_flow = each.mw / mw, branch.share_reactance = each.pu / pu
  ))
  RETURN count(*) AS corridors
}
RETURN grid.name AS grid, corridors, grid.weights AS weights;
