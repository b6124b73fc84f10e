"""Our AC results beside those of a format's own tool."""

import os
from typing import NamedTuple

import numpy as np

import gridrank
from gridload.labels import branch_labels

IS_FULL = bool(os.environ.get("GRIDRANK_TEST_ALL_NETWORKS"))
SEEDS = range(20 if IS_FULL else 1)
OUTAGES = 30 if IS_FULL else 2  # of each network


class Solution(NamedTuple):
    """Voltages by bus id, and loadings by `source_id`. What is dark may be NaN."""

    voltage_pu: dict
    angle_deg: dict
    loading: dict


def ring_with_chords(count, chords, rng):
    """Pairs of buses that no single outage parts."""
    ring = [(bus, (bus + 1) % count) for bus in range(count)]
    return ring + [tuple(rng.choice(count, 2, replace=False).tolist()) for _ in range(chords)]


def outage_rows(grid, is_wanted=lambda source_id: True):
    """Seeded rows of branches whose outage cuts nothing off."""
    whole = {row.outage for row in gridrank.screen(grid) if not row.cut_off_buses}
    rows = [
        row
        for row, label in enumerate(branch_labels(grid))
        if label in whole and is_wanted(grid.branches.source_id[row])
    ]
    return np.random.default_rng(0).permutation(rows)[:OUTAGES].tolist()


def assert_agrees(grid, theirs, row=None, **model):
    """Compare the base case, or the state without a branch as `flow` and `assess` find it."""
    model = {"slack": "single", "reactive_limits": False, "rating": "a"} | model
    after = None if row is None else branch_labels(grid)[row]
    buses = [
        bus
        for bus in gridrank.flow(grid, after=after, **model)
        if np.isfinite(theirs.voltage_pu.get(bus.bus, np.nan))
    ]
    assert len(buses) >= 0.9 * np.isfinite(list(theirs.voltage_pu.values())).sum() > 0
    voltages = [(bus.voltage_pu, theirs.voltage_pu[bus.bus]) for bus in buses]
    np.testing.assert_allclose(*zip(*voltages, strict=True), atol=1e-6, rtol=0, err_msg=after)
    branches = gridrank.flow(grid, "branches", after=after, **model)
    _assert_same_angles(grid, branches, {bus.bus: bus.angle_deg for bus in buses}, theirs.angle_deg)
    _assert_same_loadings(grid, branches, theirs.loading)
    if after and (loadings := [each.loading for each in branches if each.loading is not None]):
        [outage] = gridrank.assess(grid, contingencies=[after], **model)
        np.testing.assert_allclose(outage.max_loading, max(loadings), atol=1e-4, err_msg=after)


def _assert_same_angles(grid, branches, ours, theirs):
    """Across each branch, since the tools put the zero of an island in different places."""
    rows = [each.row - 1 for each in branches]
    ends = zip(grid.branches.from_bus[rows], grid.branches.to_bus[rows], strict=True)
    for start, end in ends:
        if start in ours and end in ours:
            off_deg = ours[start] - ours[end] - (theirs[start] - theirs[end])
            assert abs((off_deg + 180) % 360 - 180) < 1e-3, (start, end)


def _assert_same_loadings(grid, branches, theirs):
    """A row's circuits, or a transformer's windings, have one loading in the other tool."""
    ours, share = {}, {}
    for each in branches:
        element = grid.branches.source_id[each.row - 1].partition("/")[0]
        if each.loading is not None and np.isfinite(theirs.get(element, np.nan)):
            ours[element] = max(each.loading, ours.get(element, 0))
            share[element] = _tolerance(grid.branches, each.row - 1)
    for element, loading in ours.items():
        off = loading - theirs[element]
        below, above = share[element]
        assert -below <= off <= below + above * loading, (element, loading, theirs[element])


def _tolerance(branches, row):
    """What a loading may be off by either way, and by which share of it it may be higher."""
    if not branches.rated_in_amperes[row] or branches.kind[row] == "line":
        return 1e-5, 0
    # One rating stands for a current limit on each side, and magnetising loads only one of them.
    return 0.01, 0.06 * (branches.kind[row] == "winding")
