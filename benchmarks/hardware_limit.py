"""How near the sweeps come to this processor's rate of vector arithmetic."""

from functools import partial

import numba
import numpy as np

from benchmarks.grids import grid_named
from benchmarks.support import hardware, is_quick, print_table, timed
from gridload.arrays import Floats
from gridrank.backends.problem import build_problem
from gridrank.betweenness import sweeps
from gridrank.betweenness.factor import factorise
from gridrank.betweenness.regions import Regions, cut_regions, span_of
from gridrank.betweenness.tables import FIELDS, new_arena
from gridrank.runtime.lanes import LANES, load, store, times_plus
from gridrank.sparse.topology import analyse

# For each lane and link. Down: add, minimum, two comparisons, select, multiply-add. Back: add,
# comparison, select, multiply-add, multiply, add. Loads, stores and each slot's division are extra.
OPERATIONS = 12
_CHAINS = 6


@numba.njit
def multiply_add(values: Floats, rounds: int) -> None:
    """Independent chains in registers: the most that one core can do."""
    a, b, c = load(values, 0), load(values, 1), load(values, 2)
    d, e, f = load(values, 3), load(values, 4), load(values, 5)
    k = load(values, _CHAINS)
    for _ in range(rounds):
        a, b, c = times_plus(a, k, k), times_plus(b, k, k), times_plus(c, k, k)
        d, e, f = times_plus(d, k, k), times_plus(e, k, k), times_plus(f, k, k)
    store(values, 0, a + b + c + d + e + f)


@numba.njit
def sweep_everywhere(regions: Regions, memory: Floats, blocks: int) -> int:
    """Go down every region and back with this many blocks of lanes. Give the links passed."""
    links, weight = regions.links, np.ones(blocks * LANES)
    link_use, passed = np.zeros(len(links.head)), 0
    for region in range(len(regions.tree.parent)):
        span = span_of(regions.slots, region)
        shape = (blocks, span.end - span.first, FIELDS, LANES)
        table = memory[: blocks * shape[1] * FIELDS * LANES].reshape(shape)
        sweep = sweeps.Sweep(span, links, regions.slots.reach, link_use)
        sweeps.from_outside(sweep, table, weight)
        sweeps.undo_from_outside(sweep, table)
        passed += blocks * (np.int64(links.start[span.border]) - links.start[span.first])
    return passed


def main() -> None:
    """Print the rate for tables of several sizes."""
    case = "case_ACTIVSg10k" if is_quick(__doc__) else "case_ACTIVSg25k"
    graph = build_problem(grid_named(case), "hops").graph
    _, core, filled, edge_arcs, reach = analyse(graph.bus_count, graph.tail, graph.head)
    regions = cut_regions(filled, factorise(filled, edge_arcs, graph.length[core.edges]), reach)
    slots = np.diff(regions.slots.start)
    rounds = 10_000_000
    peak_s, _ = timed(partial(multiply_add, np.full((_CHAINS + 1, LANES), 0.5), rounds), 5)
    peak = rounds * _CHAINS * LANES / peak_s

    def row(blocks: int) -> list[str]:
        memory = new_arena(blocks * int(slots.max()) * FIELDS * LANES).memory

        def sweep() -> tuple[float, int]:
            memory[:] = 1.0  # counts would otherwise grow from run to run
            return timed(partial(sweep_everywhere, regions, memory, blocks))

        time_s, passed = sorted(sweep() for _ in range(7))[3]
        rate = passed * LANES * OPERATIONS / time_s
        table_kb = blocks * slots.mean() * FIELDS * LANES * 8 / 1e3
        return [
            str(blocks * LANES),
            f"{table_kb:,.0f} kB",
            f"{rate / 1e9:.1f}",
            f"{rate / peak:.0%}",
        ]

    print(hardware())
    print_table(
        f"Sweeps down and back on {case}. One core peaks at {peak / 1e9:.1f} G operations/s",
        ["Lanes", "Mean table", "G operations/s", "Of the peak"],
        map(row, (1, 8, 64)),
    )


if __name__ == "__main__":
    main()
