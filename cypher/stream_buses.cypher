// The bus scores in the copy of $job and $weight, whatever has become of the grid since.

CALL gds.graph.list() YIELD graphName
WHERE graphName STARTS WITH $job + ':buses:' + $weight + ':'
CALL gds.graph.nodeProperty.stream(graphName, 'a') YIELD nodeId, propertyValue
RETURN nodeId AS row, propertyValue / 2 AS score;
