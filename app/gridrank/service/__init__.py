"""What the server keeps and does, with no HTTP in it: the store, the cache and the jobs."""
