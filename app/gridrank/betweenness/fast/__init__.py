"""The fast kernel: shortest paths as a sparse solve, with like sources merged."""
