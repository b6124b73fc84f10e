"""A real Neo4j with OpenGDS on this machine, without Docker."""
