"""Where to draw each bus: at its coordinates, or else by an automatic layout."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gridload.arrays import Flags, Floats
from gridload.grid import Grid
from gridrank.web.stress import Points, lay_out, sunflower

EXTENT = 10_000.0


class Positions(NamedTuple):
    """Places between 0 and `EXTENT`, with y upwards. `geographic` if they are a map."""

    x: Floats
    y: Floats
    geographic: bool


def positions(grid: Grid) -> Positions:
    """Place every bus. Idle elements count too, so that switching never moves the drawing."""
    places = grid.buses.longitude_deg + 1j * grid.buses.latitude_deg
    known = np.isfinite(places)
    geographic = bool(known.mean() >= 0.5 and (places[known] != places[known][0]).any())
    edges = np.column_stack([grid.from_index, grid.to_index, _lengths(grid)])
    if geographic:
        points = _on_map(places, known, _graph(len(places), edges))
    else:
        points = _automatic(len(places), edges.tobytes())
    x, y = points.real - points.real.min(), points.imag - points.imag.min()
    scale = EXTENT / (max(x.max(), y.max()) or 1.0)
    return Positions(scale * x, scale * y, geographic)


def _lengths(grid: Grid) -> Floats:
    """A line's ohms hint at its length, which keeps a backbone from bunching the grid up."""
    from_kv, to_kv = grid.buses.base_kv[grid.from_index], grid.buses.base_kv[grid.to_index]
    ohms = np.abs(grid.branches.x_pu) * from_kv**2
    is_line = (from_kv == to_kv) & (ohms > 0)
    lengths = np.ones(len(ohms))
    if is_line.any():
        lengths[is_line] = np.sqrt(ohms[is_line] / np.median(ohms[is_line])).clip(0.9, 6.0)
    return lengths


def _graph(bus_count: int, edges: Floats) -> csr_array:
    """One edge each way for every corridor, from rows of (bus, bus, length)."""
    edges = edges[edges[:, 0] != edges[:, 1]]
    ends, first = np.unique(np.sort(edges[:, :2]).astype(np.int32), axis=0, return_index=True)
    upper = csr_array((edges[first, 2], tuple(ends.T)), shape=(bus_count, bus_count))
    return upper + upper.T


@lru_cache(maxsize=8)
def _automatic(bus_count: int, edges: bytes) -> Points:
    """The edges come as bytes to be the cache's key: most new versions only change flows."""
    return lay_out(_graph(bus_count, np.frombuffer(edges).reshape(-1, 3)))


def _on_map(places: Points, known: Flags, graph: csr_array) -> Points:
    """A bus without coordinates joins the nearest one that has them, or else a corner."""
    mapped = np.zeros(len(places), dtype=np.complex128)
    mapped[known] = _projected(places[known].real, places[known].imag)
    east, north = mapped[known].real, mapped[known].imag
    extent = max(np.ptp(east), np.ptp(north))
    *_, nearest = dijkstra(
        graph, indices=np.flatnonzero(known), min_only=True, return_predecessors=True
    )
    corner = complex(east.min(), north.min() - 0.05 * extent)
    points = np.where(nearest >= 0, mapped[nearest.clip(0)], corner)
    # The buses of one substation share its place. Zooming in should part them.
    order = np.argsort(points, kind="stable")
    turn = np.arange(len(points)) - np.searchsorted(points[order], points[order])
    points[order] += 0.06 * extent / np.sqrt(len(points)) * sunflower(turn)
    return points


def _projected(east: Floats, north: Floats) -> Points:
    if np.abs(north).max() > 90 or np.abs(east).max() > 360:  # a diagram's units, not degrees
        return east + 1j * north
    if np.ptp(east % 360) < min(np.ptp(east), 180) and np.ptp(east) > 180:  # over the date line
        east = east % 360
    points: Points = east * np.cos(np.radians(north.mean().clip(-75, 75))) + 1j * north
    return points
