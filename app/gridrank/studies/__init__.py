"""One module or package for each public call: its options, its work and its result."""
