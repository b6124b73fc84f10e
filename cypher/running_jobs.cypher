// The jobs that gridrank has a transaction open for. No parameters.

SHOW TRANSACTIONS YIELD metaData
WHERE metaData.gridrank_job IS NOT NULL
RETURN metaData.gridrank_job AS job;
