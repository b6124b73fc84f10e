"""`assess` for every snapshot of a day or a year."""
