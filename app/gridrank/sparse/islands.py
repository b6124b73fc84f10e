"""The sizes of a graph's islands."""

import numpy as np

from gridload.arrays import Ints
from gridrank.runtime.compiling import Indices, bare_step, kernel


@kernel
def island_sizes(bus_count: int, tail: Ints, head: Ints) -> Ints:
    """The number of buses in each bus's island, by union and find."""
    leader = np.empty(bus_count, np.uint32)
    for bus in range(bus_count):
        leader[bus] = bus
    for edge in range(len(tail)):
        one, other = _find(leader, tail[edge]), _find(leader, head[edge])
        leader[max(one, other)] = min(one, other)
    # A bus's leader is never after it, so one pass settles each on its island's first bus.
    size = np.zeros(bus_count, np.int64)
    for bus in range(bus_count):
        leader[bus] = leader[leader[bus]]
        size[leader[bus]] += 1
    for bus in range(bus_count):
        size[bus] = size[leader[bus]]
    return size


@bare_step
def _find(leader: Indices, bus: int) -> int:
    while leader[bus] != bus:
        leader[bus] = leader[leader[bus]]
        bus = leader[bus]
    return bus
