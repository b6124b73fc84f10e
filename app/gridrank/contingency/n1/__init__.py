"""Solves listed cases in DC, on the base case's factor."""
