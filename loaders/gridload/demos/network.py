"""The places, voltage levels and connections of a made-up grid.

A 110 kV mesh carries strings of substations. Coarser 220 and 500 kV meshes lie over it, tied in by
transformers. Power plants and outlying substations hang on spurs. The shares below give the
proportions of the Polish grid, MATPOWER's case2746wp.
"""

from math import sqrt

import numpy as np
from scipy.spatial import KDTree

from gridload.arrays import Floats, Ints
from gridload.demos.mesh import lengths_km, mesh
from gridload.demos.sampler import Sampler

LOW_KV, HIGH_KV, TOP_KV, PLANT_KV = 110.0, 220.0, 500.0, 20.0

_KM2_PER_BUS = 70
_SITES_PER_TOWN = 40
_EVEN_STEP = (0.7548776662466927, 0.5698402909980532)  # the R2 sequence leaves no large gaps
_SPUR_SHARE = 0.237  # of the buses
_PLANT_SHARE = 0.4  # of the spurs
_PARALLEL_SHARE = 0.13  # of the loops
_HIGH_SITES_PER_LOOP = 0.25
_HIGH_SHARE = 0.055  # of the meshed buses, at most
_LOOPS_PER_SITE = 0.6
_CROSSINGS = 1.8  # times the root of the loops, which lets fill grow with size as in real grids
_CROSSING_REACH = 14  # a crossing route ends at the site that is this many from its start


class Network:
    """Buses and circuits as they are laid down. `ends` has a row for each circuit."""

    def __init__(self) -> None:
        self.place_km: Floats = np.empty((0, 2))
        self.base_kv: Floats = np.empty(0)
        self.ends: Ints = np.empty((0, 2), dtype=np.int64)

    def add_buses(self, place_km: Floats, base_kv: float) -> Ints:
        """Add buses, and give their numbers."""
        self.place_km = np.concatenate([self.place_km, place_km])
        self.base_kv = np.concatenate([self.base_kv, np.full(len(place_km), base_kv)])
        return np.arange(len(self.base_kv) - len(place_km), len(self.base_kv))

    def join(self, ends: Ints) -> None:
        """Add a circuit for each pair of buses."""
        self.ends = np.concatenate([self.ends, ends])

    def at_level(self, base_kv: float) -> Ints:
        """The buses of one voltage level."""
        return np.flatnonzero(self.base_kv == base_kv)

    @property
    def surplus(self) -> int:
        """How many circuits there are beyond a spanning tree's: the loops, once all is joined."""
        return len(self.ends) - len(self.base_kv) + 1


def build_network(bus_count: int, branch_count: int, rng: Sampler) -> Network:
    """A connected network with exactly these counts."""
    spur_count = round(_SPUR_SHARE * bus_count)
    meshed_count = bus_count - spur_count
    loop_count = round((1 - _PARALLEL_SHARE) * (branch_count - bus_count + 1))
    high_count = int(min(_HIGH_SITES_PER_LOOP * loop_count, _HIGH_SHARE * meshed_count))
    top_count = high_count // 3
    low_count = meshed_count - high_count - top_count
    site_count = min(low_count, max(3, low_count // 8, int(0.7 * loop_count)))

    network = Network()
    site_km = _scatter_sites(site_count, bus_count * _KM2_PER_BUS, rng)
    sites = below = network.add_buses(site_km, LOW_KV)
    for base_kv, count in ((HIGH_KV, high_count), (TOP_KV, top_count)):
        if count:
            below = _add_level(network, below[:count], base_kv, rng)
    # The sites are not yet joined: the first routes will make a tree, and only the rest loops.
    routes = sites[_routes(site_km, loop_count - network.surplus - (site_count - 1), rng)]
    _add_substations(network, routes, low_count - site_count, rng)

    first_spur = len(network.ends)
    _add_spurs(network, spur_count, rng)
    _double_circuits(network, first_spur, branch_count - len(network.ends), rng)
    return network


def _scatter_sites(count: int, area_km2: float, rng: Sampler) -> Floats:
    """Sites in an oval country, every fourth one in a town. The first few cover it all."""
    steps = np.arange(2 * count + 8)[:, None]
    square = 2 * ((rng.uniform(2) + steps * np.array(_EVEN_STEP)) % 1) - 1
    disc = square[(square * square).sum(axis=1) < 1][:count]
    site_km: Floats = disc * sqrt(area_km2 / np.pi) * np.array([1.2, 1 / 1.2])
    site_km += 0.8 * sqrt(area_km2 / count) * rng.offsets(count)
    town_km = site_km[rng.below(count // _SITES_PER_TOWN + 1, count)]
    urban_count = len(site_km[3::4])
    site_km[3::4] = town_km[rng.below(urban_count, len(town_km))]
    site_km[3::4] += 0.35 * sqrt(area_km2 / len(town_km)) * rng.offsets(urban_count)
    return site_km


def _add_level(network: Network, below: Ints, base_kv: float, rng: Sampler) -> Ints:
    """Add a mesh whose buses each stand beside one of `below`, with a transformer to it."""
    site_km = network.place_km[below] + np.array([0.9, 1.2])
    buses = network.add_buses(site_km, base_kv)
    network.join(np.column_stack([buses, below]))
    network.join(buses[_routes(site_km, int(_LOOPS_PER_SITE * len(buses)), rng)])
    return buses


def _routes(site_km: Floats, loop_count: int, rng: Sampler) -> Ints:
    """A mesh, and some routes that pass over the nearest sites, as they do in real grids."""
    crossing_count = int(_CROSSINGS * sqrt(loop_count)) if len(site_km) > _CROSSING_REACH else 0
    crossing_count = min(crossing_count, loop_count)
    starts = rng.cycle(crossing_count, np.arange(len(site_km)))
    _, ends = KDTree(site_km).query(site_km[starts], k=[_CROSSING_REACH])
    crossings = np.column_stack([starts, ends])
    return np.concatenate([mesh(site_km, loop_count - crossing_count), crossings])


def _add_substations(network: Network, routes: Ints, count: int, rng: Sampler) -> None:
    """Build each route as a string of lines, with `count` substations on all of them together."""
    route_km = lengths_km(network.place_km, routes)
    route = np.sort(rng.weighted(count, np.minimum(route_km, np.median(route_km))))
    stops = np.bincount(route, minlength=len(routes))
    first_stop = np.cumsum(stops) - stops
    along = (np.arange(count) - first_stop[route] + 1) / (stops[route] + 1)
    start_km, end_km = network.place_km[routes[route, 0]], network.place_km[routes[route, 1]]
    step_km = np.minimum(route_km / (stops + 1), 15.0)[route]
    place_km = start_km + along[:, None] * (end_km - start_km)
    buses = network.add_buses(place_km + 0.5 * step_km[:, None] * rng.offsets(count), LOW_KV)
    tails = np.insert(buses, first_stop, routes[:, 0])
    heads = np.insert(buses, first_stop + stops, routes[:, 1])
    network.join(np.column_stack([tails, heads]))


def _add_spurs(network: Network, count: int, rng: Sampler) -> None:
    def hang(parents: Ints, base_kv: float, reach_km: float) -> Ints:
        place_km = network.place_km[parents] + reach_km * rng.offsets(len(parents))
        buses = network.add_buses(place_km, base_kv)
        network.join(np.column_stack([parents, buses]))
        return buses

    low, upper = network.at_level(LOW_KV), np.flatnonzero(network.base_kv > LOW_KV)
    plant_count = round(_PLANT_SHARE * count)
    large_count = min(plant_count, len(upper)) // 2
    outer_count = (count - plant_count) // 6
    hang(rng.cycle(large_count, upper), PLANT_KV, 5.0)
    hang(rng.cycle(plant_count - large_count, low), PLANT_KV, 5.0)
    inner = hang(rng.cycle(count - plant_count - outer_count, low), LOW_KV, 10.0)
    hang(rng.cycle(outer_count, inner), LOW_KV, 8.0)


def _double_circuits(network: Network, first_spur: int, count: int, rng: Sampler) -> None:
    """Add parallel circuits: to spurs and 500 kV lines first, and anywhere once those run out."""
    circuits = np.arange(len(network.ends))
    spurs = circuits[first_spur:]
    trunks = circuits[(network.base_kv[network.ends] == TOP_KV).all(axis=1)]
    on_spurs = min(round(0.35 * count), len(spurs) // 4)
    on_trunks = min(count - on_spurs, len(trunks))
    for share, choices in (
        (on_spurs, spurs),
        (on_trunks, trunks),
        (count - on_spurs - on_trunks, circuits),
    ):
        network.join(network.ends[rng.cycle(share, choices)])
