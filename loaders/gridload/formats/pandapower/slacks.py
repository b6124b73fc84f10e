"""What the external grids and slack generators of a net without results feed in.

pandapower gives them an angle and no MW. Left at 0 MW, a second one would feed nothing, and other
generators would share the load of the first.
"""

from dataclasses import replace

import numpy as np

from gridload.arrays import Floats, Ints
from gridload.formats.notes import Notes
from gridload.formats.pandapower.injections import is_slack
from gridload.formats.pandapower.net import Net
from gridload.grid import Grid
from gridload.islands import island_of_buses

_LEAST_REACTANCE_PU = 1e-8


def with_slack_outputs(grid: Grid, net: Net, notes: Notes) -> Grid:
    """Give each slack its MW in a DC power flow, unless all of them have a saved result."""
    units = [
        (table, index, record)
        for table in ("ext_grid", "gen")
        for index, record in net.tables[table].items()
    ]
    is_live = grid.live_generators
    rows = [
        at for at, (table, _, unit) in enumerate(units) if is_slack(table, unit) and is_live[at]
    ]
    buses, bus_of_unit, unit_counts = np.unique(
        grid.generator_bus_index[rows], return_inverse=True, return_counts=True
    )
    island = island_of_buses(grid)
    is_saved = all(np.isfinite(net.result(*units[row][:2], "p_mw", np.nan)) for row in rows)
    has_rivals = len(set(island[buses])) < len(buses)
    if has_rivals:
        origin = "the saved results" if is_saved else "a DC power flow at their angles"
        notes.add(f"Slacks that share an island start from the MW of {origin}, and keep no angle.")
    if is_saved:
        return grid
    if has_rivals:
        angles_deg = np.zeros(len(buses))
        angles_deg[bus_of_unit] = [units[row][2].number("va_degree", 0.0) for row in rows]
        missing_mw = _missing_mw(grid, island, buses, np.radians(angles_deg))
    else:
        missing_mw = -np.bincount(island, grid.injection_mw)[island[buses]].astype(np.float64)
    output_mw = grid.generators.output_mw.copy()
    output_mw[rows] += (missing_mw / unit_counts)[bus_of_unit]
    if not np.isfinite(output_mw).all():
        raise net.facts.place.error("the slacks' MW cannot be found. Do reactances cancel?")
    return replace(grid, generators=grid.generators.replace(output_mw=output_mw))


def _missing_mw(grid: Grid, island: Ints, slacks: Ints, angles_rad: Floats) -> Floats:
    """What each of these buses must add to its injection to stand at its angle."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    live, count = np.flatnonzero(grid.live_branches), len(grid.buses)
    x_pu = (grid.branches.x_pu * grid.branches.tap_ratio)[live]
    susceptance_mw = grid.base_mva / np.where(x_pu == 0, _LEAST_REACTANCE_PU, x_pu)
    identity = sparse.eye_array(count, format="csr")
    incidence = identity[grid.from_index[live]] - identity[grid.to_index[live]]
    matrix = (incidence.T @ sparse.diags_array(susceptance_mw) @ incidence).tocsr()
    shifted_mw = susceptance_mw * np.radians(grid.branches.shift_deg[live])
    injection_mw = grid.injection_mw + incidence.T @ shifted_mw
    angle_rad = np.zeros(count)
    angle_rad[slacks] = angles_rad
    free = np.setdiff1d(np.flatnonzero(np.isin(island, island[slacks])), slacks)
    try:
        factor = splu(matrix[free][:, free].tocsc())
    except RuntimeError:  # it is singular
        return np.full(len(slacks), np.nan)
    angle_rad[free] = factor.solve((injection_mw - matrix @ angle_rad)[free])
    return np.asarray((matrix @ angle_rad - injection_mw)[slacks])
