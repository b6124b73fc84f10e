"""Exact betweenness on corridors: arrays in, arrays out."""
