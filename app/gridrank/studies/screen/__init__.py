"""`screen`: which outages overload a branch or split the grid, by DC power flow."""
