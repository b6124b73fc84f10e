"""One state of one grid: its islands, and its DC and AC power flow."""
