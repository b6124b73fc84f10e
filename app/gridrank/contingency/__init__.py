"""Many outages at once."""
