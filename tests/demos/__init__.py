"""Tests of the demo grids."""
