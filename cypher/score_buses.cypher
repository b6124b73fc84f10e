// Score the copy that project_buses.cypher made for $job and $weight, on $threads threads.
// Its arcs run both ways, so every pair of buses counts twice.

CALL gds.graph.list() YIELD graphName
WHERE graphName STARTS WITH $job + ':buses:' + $weight + ':'
CALL gds.betweenness.mutate(graphName, {
  mutateProperty: 'a',
  relationshipWeightProperty: CASE $weight WHEN 'hops' THEN null ELSE 'length' END,
  concurrency: toInteger($threads),
  jobId: $job + ':a'
}) YIELD computeMillis
RETURN computeMillis;
