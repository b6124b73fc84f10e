// Stop the transactions that gridrank has open for $job. GDS notices within 10 seconds.

SHOW TRANSACTIONS YIELD transactionId AS open, metaData
WHERE metaData.gridrank_job = $job
TERMINATE TRANSACTIONS open YIELD message
RETURN message;
