// How far the running GDS computation of $job is.

CALL gds.listProgress() YIELD jobId, progress
WHERE jobId STARTS WITH $job + ':'
RETURN right(jobId, 1) AS run, toFloat(replace(progress, '%', '')) AS percent;
