"""Installs gsql/ on a TigerGraph server, and loads grids into it."""
