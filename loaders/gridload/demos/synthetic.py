"""Made-up transmission grids of any size, with the structure and the figures of real ones."""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from gridload.arrays import Floats, Ints
from gridload.demos.mesh import lengths_km
from gridload.demos.network import HIGH_KV, LOW_KV, PLANT_KV, TOP_KV, Network, build_network
from gridload.demos.sampler import Sampler
from gridload.elements import Branches, Buses, Generators
from gridload.errors import OptionError
from gridload.grid import Grid

_BASE_MVA = 100.0
_KM_PER_DEGREE = 111.2
_LOCAL_SUPPLY = 0.3  # of each load, from the nearest plant of any size
_RATING_MARGIN = 1.8  # over the DC flow


class _Equipment(NamedTuple):
    """Typical overhead lines of one voltage level, and the transformers down from it."""

    x_ohm_per_km: float
    r_ohm_per_km: float
    b_microsiemens_per_km: float
    line_mva: float
    transformer_mva: float


_EQUIPMENT = {
    LOW_KV: _Equipment(0.40, 0.09, 2.8, 120.0, 0.0),
    HIGH_KV: _Equipment(0.33, 0.04, 3.4, 400.0, 360.0),
    TOP_KV: _Equipment(0.28, 0.02, 4.0, 1500.0, 1000.0),
}


def synthetic_grid(bus_count: int, branch_count: int, seed: int = 0) -> Grid:
    """Make up one connected grid with exactly these counts. The same arguments give the same grid.

    Generation equals load, and no branch is overloaded in the DC base case. Real grids have 1.15
    to 1.5 branches a bus.
    """
    _require_whole("bus_count", bus_count, 2)
    _require_whole("branch_count", branch_count, bus_count - 1)
    _require_whole("seed", seed, 0)
    rng = Sampler(seed)
    network = build_network(bus_count, branch_count, rng)
    load_mw = _loads_mw(network, rng)
    plants = network.at_level(PLANT_KV)
    if not len(plants):  # too small a grid for spurs
        plants = np.array([0])
    output_mw = _dispatch_mw(network, plants, load_mw, rng)
    generation_mw = np.bincount(plants, output_mw, bus_count)
    capacity_mw = 10 * np.ceil(output_mw * rng.uniform(len(plants), 1.15, 1.5) / 10 + 0.5)
    slack = int(plants[output_mw.argmax()])
    bus_capacity_mw = np.zeros(bus_count)
    bus_capacity_mw[plants] = capacity_mw
    branches = _branches(network, bus_capacity_mw, rng)
    flow_mw = _dc_flows_mw(network.ends, branches.x_pu, generation_mw - load_mw)
    return Grid(
        _buses(network, load_mw, slack),
        branches.replace(rating_mva=_uprated_mva(branches.rating_mva, flow_mw)),
        Generators(
            bus=plants + 1,
            output_mw=output_mw,
            min_mw=np.zeros(len(plants)),
            max_mw=capacity_mw,
            min_mvar=-0.4 * capacity_mw,
            max_mvar=0.6 * capacity_mw,
            voltage_pu=np.full(len(plants), 1.02),
        ),
        name=f"synthetic-{bus_count}",
        base_mva=_BASE_MVA,
        synthetic=True,
    )


def _require_whole(option: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"{option} is {value!r}, but must be a whole number of {least} or more")


def _loads_mw(network: Network, rng: Sampler) -> Floats:
    """Many small loads and a few large ones, at the lowest transmission level."""
    size = rng.uniform(len(network.base_kv))
    return np.where(network.base_kv == LOW_KV, np.round(2 + 30 * size * size * size, 1), 0.0)


def _dispatch_mw(network: Network, plants: Ints, load_mw: Floats, rng: Sampler) -> Floats:
    """Plants serve the loads around them, give or take enough to make regions trade."""

    def demand_mw(suppliers: Ints) -> Floats:
        _, nearest = KDTree(network.place_km[suppliers]).query(network.place_km)
        return np.bincount(suppliers[nearest], load_mw, len(load_mw))[plants].astype(np.float64)

    tail_kv, head_kv = network.base_kv[network.ends].T
    large = np.unique(network.ends[(tail_kv > LOW_KV) & (head_kv == PLANT_KV), 1])
    wanted_mw = _LOCAL_SUPPLY * demand_mw(plants)
    wanted_mw += (1 - _LOCAL_SUPPLY) * demand_mw(large if len(large) else plants)
    # Whole tenths of a MW add up exactly, in any order.
    wanted = np.rint(10 * wanted_mw * rng.uniform(len(plants), 0.5, 1.5)) + 1
    total = np.rint(10 * load_mw).sum()
    tenths: Floats = np.diff(np.rint(np.cumsum(wanted) / wanted.sum() * total), prepend=0)
    return tenths / 10


def _buses(network: Network, load_mw: Floats, slack: int) -> Buses:
    count = len(load_mw)
    east_deg, north_deg = np.round(network.place_km / _KM_PER_DEGREE, 5).T
    return Buses(
        id=np.arange(1, count + 1),
        name=[
            f"Plant {bus}" if base_kv == PLANT_KV else f"Station {bus}"
            for bus, base_kv in enumerate(network.base_kv.tolist(), start=1)
        ],
        is_slack=np.arange(count) == slack,
        base_kv=network.base_kv,
        load_mw=load_mw,
        load_mvar=np.round(0.2 * load_mw, 1),
        min_voltage_pu=np.full(count, 0.9),
        max_voltage_pu=np.full(count, 1.1),
        longitude_deg=east_deg,
        latitude_deg=north_deg,
    )


def _branches(network: Network, capacity_mw: Floats, rng: Sampler) -> Branches:
    """Impedances and standard ratings, from each circuit's level and length."""
    ends = network.ends
    tail_kv, head_kv = network.base_kv[ends].T  # a transformer's tail is its higher side
    is_line = tail_kv == head_kv
    equipment = np.array(list(_EQUIPMENT.values()))[np.searchsorted(list(_EQUIPMENT), tail_kv)]
    x_ohm, r_ohm, b_microsiemens, line_mva, transformer_mva = equipment.T
    transformer_mva = np.where(head_kv == PLANT_KV, 1.2 * capacity_mw[ends[:, 1]], transformer_mva)
    # Routes wind, each by its own amount, which the circuits of one corridor share.
    winding = rng.uniform(len(network.base_kv), 0.55, 0.65)[ends].sum(axis=1)
    route_km = np.maximum(winding * lengths_km(network.place_km, ends), 0.5)
    base_ohm = tail_kv * tail_kv / _BASE_MVA
    leakage_pu = 0.12 * _BASE_MVA / np.maximum(transformer_mva, 1.0)
    return Branches(
        from_bus=ends[:, 0] + 1,
        to_bus=ends[:, 1] + 1,
        kind=np.where(is_line, "line", "transformer"),
        x_pu=np.where(is_line, x_ohm * route_km / base_ohm, leakage_pu).round(6),
        r_pu=np.where(is_line, r_ohm * route_km / base_ohm, leakage_pu / 50).round(6),
        b_pu=np.where(is_line, b_microsiemens * 1e-6 * route_km * base_ohm, 0.0).round(6),
        rating_mva=np.where(is_line, line_mva, transformer_mva).round(),
    )


def _dc_flows_mw(ends: Ints, x_pu: Floats, injection_mw: Floats) -> Floats:
    """The flows of a balanced, connected grid without taps or shifts."""
    circuits = np.repeat(np.arange(len(ends)), 2)
    signs = np.tile([1.0, -1.0], len(ends))
    incidence = coo_array((signs, (circuits, ends.ravel()))).tocsc()[:, 1:]
    flow_of_angles = diags_array(1 / x_pu) @ incidence
    angles = spsolve((incidence.T @ flow_of_angles).tocsc(), injection_mw[1:])
    flow_mw: Floats = flow_of_angles @ angles
    return flow_mw


def _uprated_mva(standard_mva: Floats, flow_mw: Floats) -> Floats:
    """Raise ratings in quarters of the standard size, until there is a margin over the flow."""
    # Rounding first keeps the solver's last bits from tipping a round flow over a step.
    needed_mva = _RATING_MARGIN * np.abs(flow_mw).round(3)
    quarters = np.maximum(np.ceil(4 * needed_mva / standard_mva), 4)
    rating_mva: Floats = np.ceil(standard_mva * quarters / 4)
    return rating_mva
