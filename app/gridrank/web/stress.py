"""Draws a graph so that distances on the page follow distances in the graph.

Pivot MDS (Brandes and Pich) finds the outline. Sparse stress majorisation (Ortmann, Klimenta and
Brandes) then untangles it. Both look at a few pivots instead of at all pairs, so the time is
linear. Last, crowded parts are spread out. Points of the plane are complex numbers.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from gridload.arrays import Floats, Ints

Points: TypeAlias = NDArray[np.complex128]

_ALL_PAIRS_UP_TO = 400
_PIVOTS = 48
_SPREAD_FROM = 50
_SPREAD_ROUNDS = 12
_SIBLINGS = 5  # of a bus's neighbours, each keeps its distance from this many others
_ISLAND_GAP = 2.0
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class _Springs(NamedTuple):
    """Each wants `bus` at `length` from `other`."""

    bus: Ints
    other: Ints
    length: Floats


def sunflower(turn: Ints) -> Points:
    """The points of a spiral from the origin, about 1.7 apart."""
    points: Points = np.sqrt(turn) * np.exp(1j * _GOLDEN_ANGLE * turn)
    return points


def lay_out(graph: csr_array) -> Points:
    """Places for the vertices of a symmetric graph of lengths near 1. Islands stand in rows."""
    _, island = connected_components(graph, directed=False)
    by_island = np.argsort(island, kind="stable")
    grouped = graph[by_island][:, by_island]
    stops = np.cumsum(np.bincount(island)).tolist()
    drawings = [
        _island(grouped[start:stop, start:stop]) if stop - start > 1 else np.zeros(1, complex)
        for start, stop in zip([0, *stops], stops, strict=False)
    ]
    points = np.empty(len(island), dtype=np.complex128)
    points[by_island] = np.concatenate(_in_rows(drawings))
    return points


def _island(graph: csr_array) -> Points:
    count = graph.shape[0]
    if count == 2:
        return np.array([0, 1], dtype=np.complex128)
    pivots, distance = _pivots(graph)
    # Buses with equal distances to every pivot would stay on one spot without a nudge.
    points = _outline(distance) + 0.05 * np.exp(1j * _GOLDEN_ANGLE * np.arange(count))
    rounds = min(4 * count, int(np.clip(1_000_000 / count, 40, 250)))
    springs = _springs(graph)
    points = _relax(points, springs, pivots, distance, rounds)
    if count <= _ALL_PAIRS_UP_TO:
        points = _repel(points, graph.toarray(), rounds)
    if count > _SPREAD_FROM:
        points = _spread(points)
    if count > _ALL_PAIRS_UP_TO:  # spreading a crowd stretches its edges, which a few rounds mend
        points = _relax(points, springs, pivots, distance, 5)
    points = points - points.mean()
    lying_flat: Points = points * np.exp(-0.5j * np.angle((points**2).sum()))
    return lying_flat


def _pivots(graph: csr_array) -> tuple[Ints, Floats]:
    """Buses far from each other, and every bus's distance to each of them."""
    if graph.shape[0] <= _ALL_PAIRS_UP_TO:
        return np.arange(graph.shape[0]), dijkstra(graph)
    pivots, columns = [], []
    nearest = np.full(graph.shape[0], np.inf)
    for _ in range(_PIVOTS):
        pivots.append(int(nearest.argmax()))
        columns.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, columns[-1])
    return np.array(pivots), np.column_stack(columns)


def _outline(distance: Floats) -> Points:
    """The two directions in which distances differ most, at about the right scale."""
    centred = distance**2 - (distance**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    _, directions = np.linalg.eigh(centred.T @ centred)
    first, second = directions[:, -1], directions[:, -2]
    # An eigenvector's sign is arbitrary, and would mirror the drawing from machine to machine.
    points = centred @ (np.copysign(1, first[0]) * first + 1j * np.copysign(1, second[0]) * second)
    scaled: Points = points * distance[:, 0].mean() / np.abs(points - points[0]).mean()
    return scaled


def _springs(graph: csr_array) -> _Springs:
    """Along each edge, and between the neighbours of a bus, so that they fan out."""
    bus = np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr))
    parts = [(bus, graph.indices, graph.data)]
    for step in range(1, _SIBLINGS + 1):
        first = np.flatnonzero(bus[step:] == bus[:-step])
        one, other = graph.indices[first], graph.indices[first + step]
        length = 0.9 * (graph.data[first] + graph.data[first + step])
        parts += [(one, other, length), (other, one, length)]
    return _Springs(*map(np.concatenate, zip(*parts, strict=True)))


def _relax(
    points: Points, springs: _Springs, pivots: Ints, distance: Floats, rounds: int
) -> Points:
    """Move each bus to the weighted mean of where its springs and the pivots want it."""
    count = len(points)
    # A pivot pulls for the buses that it stands for, but gently nearby, or rings form around it.
    stands_for = np.sqrt(np.bincount(distance.argmin(axis=1), minlength=len(pivots)))
    softening = 2 * distance.min(axis=1).max() + 1e-6
    far = (stands_for * (distance > 0) / (distance**2 + softening**2)).astype(np.float32)
    far_length = (far * distance).astype(np.float32)
    spring_count = len(springs.bus)
    near = csr_array(
        (springs.length**-2, (springs.bus, np.arange(spring_count))), shape=(count, spring_count)
    )
    total = far.sum(axis=1) + near.sum(axis=1)
    for _ in range(rounds):
        points = points.astype(np.complex64)
        away = points[:, None] - points[pivots]
        push = far_length / (np.abs(away) + np.float32(1e-6))
        # Not a matrix product: BLAS's threads would wait for each other on a busy server.
        pull, anchors = far - push, points[pivots]
        east, north = (
            np.einsum("ij,j", pull, part.copy()) for part in (anchors.real, anchors.imag)
        )
        wanted = points * push.sum(axis=1) + east + 1j * north
        along = points[springs.bus] - points[springs.other]
        ends = points[springs.other] + springs.length * along / (np.abs(along) + 1e-6)
        points = 0.15 * points + 0.85 * (wanted + near @ ends) / total
    return points


def _repel(points: Points, lengths: Floats, rounds: int) -> Points:
    """Edges pull and all buses push, which leaves a small grid fewer crossings and overlaps."""
    stiffness = np.divide(1, lengths**1.5, out=np.zeros_like(lengths), where=lengths > 0)
    for step in np.geomspace(1, 0.02, rounds):
        away = points[:, None] - points
        apart = np.abs(away) + 1e-6
        force = (away * (0.6 / (apart * apart * apart) - stiffness * apart)).sum(axis=1)
        points = points + step * force / np.maximum(np.abs(force), 2.0)
    return points


def _spread(points: Points) -> Points:
    """Let crowds diffuse into empty space, as in Gastner and Newman's cartograms."""
    cells = int(np.clip(4 * np.sqrt(len(points)), 48, 256))
    cell = 1.3 * max(np.ptp(points.real), np.ptp(points.imag)) / cells
    middle = complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max())
    places = np.array([(points - middle / 2).real, (points - middle / 2).imag]) / cell + cells / 2
    for blur in np.geomspace(cells / 24, 2, _SPREAD_ROUNDS):
        crowd, _ = np.histogramdd(places.T, bins=cells, range=[(-0.5, cells - 0.5)] * 2)
        pressure = np.log(gaussian_filter(crowd, blur) + 2 * crowd.mean())
        slopes = [map_coordinates(slope, places, order=1) for slope in np.gradient(pressure)]
        places -= 0.22 * blur**2 * np.array(slopes)
    spread: Points = cell * (places[0] + 1j * places[1])
    return spread


def _in_rows(drawings: list[Points]) -> list[Points]:
    """Move the drawings into rows from the top left, the tallest first."""
    widths = [float(np.ptp(points.real)) + _ISLAND_GAP for points in drawings]
    heights = [float(np.ptp(points.imag)) + _ISLAND_GAP for points in drawings]
    row_width = max(*widths, 1.3 * np.sqrt(np.dot(widths, heights)))
    placed = list(drawings)
    left = top = row_height = 0.0
    for index in np.argsort(heights, kind="stable")[::-1].tolist():
        if left + widths[index] > row_width:
            left, top, row_height = 0.0, top - row_height, 0.0
        points = drawings[index]
        placed[index] = points + complex(left - points.real.min(), top - points.imag.max())
        left += widths[index]
        row_height = max(row_height, heights[index])
    return placed
