"""Tests of the console and the report."""
