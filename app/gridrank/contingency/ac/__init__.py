"""Solves listed cases in AC."""
