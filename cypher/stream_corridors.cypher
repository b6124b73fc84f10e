// The corridor scores in the copy of $job and $weight, whatever has become of the grid since.

CALL gds.graph.list() YIELD graphName
WHERE graphName STARTS WITH $job + ':corridors:' + $weight + ':'
CALL gds.graph.nodeProperties.stream(graphName, ['a', 'b'])
YIELD nodeId, nodeProperty, propertyValue
WHERE nodeId % 4 = 1
RETURN nodeId / 4 AS row, sum(propertyValue * CASE nodeProperty WHEN 'a' THEN 0.5 ELSE -0.5 END) AS score;
