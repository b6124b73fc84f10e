"""The REST service, its store, and tuning and comparison."""
