// Time the search from $sources sources in the copy of $job and $weight, on $threads threads.
// $arcs lists the relationship types to follow.

CALL gds.graph.list() YIELD graphName
WHERE graphName STARTS WITH $job + ':'
CALL gds.betweenness.stats(graphName, {
  samplingSize: $sources,
  relationshipTypes: $arcs,
  relationshipWeightProperty: CASE $weight WHEN 'hops' THEN null ELSE 'length' END,
  concurrency: toInteger($threads)
}) YIELD computeMillis
RETURN computeMillis;
