"""Loaders that put a grid into a graph database."""
