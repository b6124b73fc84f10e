// Which of the indexes of schema.cypher are there. No parameters.

SHOW INDEXES YIELD name
WHERE name STARTS WITH 'gridrank_'
RETURN name;
