// Score the copy that project_corridors.cypher made for $job and $weight, on $threads threads.
//
// If every bus counts s times as a source and t times as a target, a midpoint scores
//   s t E + (s + t) X + Y
// where E is from ordered pairs of buses, X from a bus and a midpoint, and Y from two midpoints.
// The leaves make (s, t) = (2, 2) in run a, and (1, 3) in run b. So a - b is E, exactly.

CALL gds.graph.list() YIELD graphName
WHERE graphName STARTS WITH $job + ':corridors:' + $weight + ':'
UNWIND ['a', 'b'] AS run
CALL gds.betweenness.mutate(graphName, {
  mutateProperty: run,
  relationshipTypes: ['BOTH', toUpper(run)],
  relationshipWeightProperty: CASE $weight WHEN 'hops' THEN null ELSE 'length' END,
  concurrency: toInteger($threads),
  jobId: $job + ':' + run
}) YIELD computeMillis
RETURN run, computeMillis;
