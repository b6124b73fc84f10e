"""PowerWorld's auxiliary (.aux) files."""
