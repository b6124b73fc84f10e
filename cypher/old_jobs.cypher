// The jobs whose names start with $prefix and whose copies are at least $age_s seconds old.

CALL gds.graph.list() YIELD graphName, creationTime
WHERE graphName STARTS WITH $prefix AND creationTime + duration({seconds: $age_s}) <= datetime()
RETURN DISTINCT split(graphName, ':')[0] AS job;
