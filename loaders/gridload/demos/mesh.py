"""Lines between neighbouring sites: one voltage level of a made-up grid."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from gridload.arrays import Flags, Floats, Ints


def lengths_km(place_km: Floats, ends: Ints) -> Floats:
    """The straight length of each pair of places."""
    east, north = (place_km[ends[:, 0]] - place_km[ends[:, 1]]).T
    length: Floats = np.sqrt(east * east + north * north)
    return length


def mesh(site_km: Floats, loop_count: int) -> Ints:
    """Join all sites by lines that do not cross and close `loop_count` loops, if so many fit.

    It thins a triangulation, longest line first. Sites keep three lines while others have some to
    spare, which leaves few bridges.
    """
    ends = _neighbours(site_km)
    length_km = lengths_km(site_km, ends)
    spare = np.flatnonzero(~_on_spanning_tree(ends, length_km, len(site_km)))
    longest_first = spare[np.argsort(-length_km[spare], kind="stable")]
    candidates = list(zip(longest_first.tolist(), ends[longest_first].tolist(), strict=True))
    degree = np.bincount(ends.ravel(), minlength=len(site_km)).tolist()
    dropped: set[int] = set()
    for fewest_lines in (3, 2, 1):
        for line, (one, other) in candidates:
            if len(spare) - len(dropped) <= loop_count:
                break
            if line not in dropped and min(degree[one], degree[other]) > fewest_lines:
                dropped.add(line)
                degree[one] -= 1
                degree[other] -= 1
    return np.delete(ends, list(dropped), axis=0)


def _neighbours(site_km: Floats) -> Ints:
    """The sides of the Delaunay triangles, in an order that does not depend on the library."""
    count = len(site_km)
    if count < 4:
        return np.column_stack(np.triu_indices(count, 1))
    corners = np.sort(Delaunay(site_km).simplices.astype(np.int64), axis=1)
    keys = np.unique(corners[:, [0, 0, 1]] * count + corners[:, [1, 2, 2]])
    return np.column_stack(np.divmod(keys, count))


def _on_spanning_tree(ends: Ints, length_km: Floats, count: int) -> Flags:
    graph = coo_array((length_km, tuple(ends.T.astype(np.int32))), shape=(count, count))
    tree = np.sort(np.column_stack(minimum_spanning_tree(graph).nonzero()), axis=1).astype(np.int64)
    return np.isin(ends[:, 0] * count + ends[:, 1], tree[:, 0] * count + tree[:, 1])
