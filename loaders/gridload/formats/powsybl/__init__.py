"""Formats that PowSyBl parses."""
