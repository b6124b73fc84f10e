"""`remedies`: what to do about each violation."""
