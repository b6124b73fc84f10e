"""Loads and dispatch by time: the `Snapshots` of a grid, and their readers."""
