"""Ordering, fill and the elimination tree, for every kernel."""
