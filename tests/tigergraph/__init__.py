"""Tests of the GSQL, the TigerGraph loader and the back end."""
