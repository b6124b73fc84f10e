"""The back ends that a server may use, and its grids' copies in the graph databases."""
