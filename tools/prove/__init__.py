"""Brings up each Compose stack in Docker, and holds it to the tests and the manual."""
