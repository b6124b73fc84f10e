// Free the copies in memory that were made for $job.

CALL gds.graph.list() YIELD graphName AS name
WHERE name STARTS WITH $job + ':'
CALL gds.graph.drop(name, false) YIELD graphName
RETURN count(graphName) AS dropped;
