"""Runs cypher/ on a Neo4j server, and loads grids into it."""
