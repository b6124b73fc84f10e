"""A grid as the browser draws it."""

from typing import Any

from gridload.grid import Grid
from gridload.labels import branch_labels
from gridrank.web.layout import positions


def drawing_of(grid: Grid) -> dict[str, Any]:
    """Columns of buses and branches in the grid's row order, ready for JSON."""
    x, y, geographic = positions(grid)
    buses = grid.buses
    return {
        "geographic": geographic,
        "areas": sorted(set(buses.area.tolist()) - {""}),
        "buses": {
            "id": buses.id.tolist(),
            "name": buses.name.tolist(),
            "x": x.round(2).tolist(),
            "y": y.round(2).tolist(),
            "base_kv": buses.base_kv.tolist(),
            "in_service": buses.in_service.tolist(),
        },
        "branches": {
            "label": branch_labels(grid).tolist(),
            "from_index": grid.from_index.tolist(),
            "to_index": grid.to_index.tolist(),
            "in_service": grid.live_branches.tolist(),
            "rating_mva": grid.branches.rating_mva.tolist(),
        },
    }
