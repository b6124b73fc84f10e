"""How work runs: compiling, vector lanes, work units, threads and Dask."""
