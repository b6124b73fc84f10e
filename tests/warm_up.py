"""Fills numba's cache before the tests start, on two processes."""

from concurrent.futures import ProcessPoolExecutor

from gridrank.betweenness import engine
from gridrank.studies.screen import study as screening

if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for compiling in [pool.submit(engine.warm_up), pool.submit(screening.warm_up)]:
            compiling.result()
