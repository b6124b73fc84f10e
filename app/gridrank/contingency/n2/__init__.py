"""Proves most pairs of outages secure without solving them."""
