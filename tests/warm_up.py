"""Fills numba's cache before the tests start, on two processes."""

from concurrent.futures import ProcessPoolExecutor

from gridrank.betweenness import engine
from gridrank.studies.assess import study as assessing
from gridrank.studies.screen import study as screening

if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for compiling in [pool.submit(each.warm_up) for each in (screening, engine, assessing)]:
            compiling.result()
