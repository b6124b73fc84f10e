"""How near the sweeps come to this processor's rate of vector arithmetic."""

from functools import partial

import numba
import numpy as np

from benchmarks.grids import grid_named
from benchmarks.support import hardware, is_quick, print_table, timed
from gridload.arrays import Floats
from gridrank.backends.problem import build_problem
from gridrank.betweenness.fast import sweeps
from gridrank.betweenness.fast.arena import Arena
from gridrank.betweenness.fast.factor import factorise
from gridrank.betweenness.fast.regions import cut_regions
from gridrank.betweenness.fast.tables import FIELDS, table_at
from gridrank.betweenness.fast.unit import Unit, new_unit, sweep_of
from gridrank.runtime.lanes import LANES, lane_rows, load, store, times_plus
from gridrank.sparse.topology import analyse

# For each lane and link. Down: add, minimum, two comparisons, two selects, multiply-add, but only
# add and multiply for a slot's first link. Back: add, comparison, select, multiply-add, multiply,
# add. Loads, stores and each slot's division are extra.
OPERATIONS, FEWER_FOR_A_FIRST_LINK = 13, 5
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


@numba.njit(_nrt=False)
def sweep_everywhere(unit: Unit, weight: Floats) -> int:
    """Go down every region and back with a lane for each weight. Give one lane's operations."""
    operations = 0
    for region in range(len(unit.is_source)):
        sweep = sweep_of(unit, region)
        if sweep.border:
            own = range(sweep.border, len(sweep.reach))
            table = table_at(0, len(weight), own.stop)
            sweeps.descend(sweep, table, own, False)
            sweeps.undo_descent(sweep, table, own, weight)
            links = np.int64(sweep.links.start[own.stop]) - sweep.links.start[own.start]
            operations += links * OPERATIONS - len(own) * FEWER_FOR_A_FIRST_LINK
    return operations


def main() -> None:
    """Print the rate for tables of several sizes."""
    case = "case_ACTIVSg10k" if is_quick(__doc__) else "case_ACTIVSg25k"
    graph = build_problem(grid_named(case), "hops").graph
    _, core, filled, edge_arcs, reach = analyse(graph.bus_count, graph.tail, graph.head)
    regions, _ = cut_regions(filled, factorise(filled, edge_arcs, graph.length[core.edges]), reach)
    slots = np.diff(regions.tree.start)
    rounds = 10_000_000
    peak_s, _ = timed(partial(multiply_add, np.full((_CHAINS + 1, LANES), 0.5), rounds), 5)
    peak = rounds * _CHAINS * LANES / peak_s

    def row(blocks: int) -> list[str]:
        memory = lane_rows(blocks * int(slots.max()) * FIELDS).ravel()
        unit = new_unit(regions, Arena(memory, np.zeros(2, np.int64)), slots > 0)

        def sweep() -> tuple[float, int]:
            memory[:] = 1.0  # counts would otherwise grow from run to run
            return timed(partial(sweep_everywhere, unit, np.ones(blocks * LANES)))

        time_s, operations = sorted(sweep() for _ in range(7))[3]
        rate = operations * blocks * LANES / time_s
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
