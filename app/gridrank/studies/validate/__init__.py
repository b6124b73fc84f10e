"""`validate`: how well each ranking finds the outages that power flow shows to be worst."""
