"""Work that takes too long for one request: its kinds, records, runner and results."""
