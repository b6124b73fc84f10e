"""The DC power flow and screening."""
