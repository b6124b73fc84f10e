"""Programs for working on gridrank. They are not installed with it."""
