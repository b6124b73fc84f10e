"""PyPSA networks, as CSV folders or netCDF, at their first snapshot."""
