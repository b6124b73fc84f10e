"""`assess`: every outage in AC, under operators' rules."""
