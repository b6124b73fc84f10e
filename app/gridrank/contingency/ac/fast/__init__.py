"""Solves 16 outages at a time on one factor of the base case's Jacobian."""
