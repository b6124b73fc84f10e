"""Checks of gsql/ and of its interpreter against TigerGraph's own files."""
