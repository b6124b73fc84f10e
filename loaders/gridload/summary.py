"""What a grid holds, in numbers."""

from typing import Any

import numpy as np

from gridload.grid import Grid
from gridload.islands import island_of_buses


def summarise(grid: Grid) -> dict[str, Any]:
    """Counts, totals and islands, ready for JSON. Sums are over what is in service."""
    buses, branches, live = grid.buses, grid.branches, grid.live_branches
    ends = np.sort([grid.from_index[live], grid.to_index[live]], axis=0)
    pairs = ends[0] * len(buses) + ends[1]
    levels_kv = np.unique(buses.base_kv[buses.in_service & (buses.base_kv > 0)])
    islands = _islands(grid)
    return {
        "name": grid.name,
        "synthetic": grid.synthetic,
        "format": grid.source_format,
        "base_mva": grid.base_mva,
        "buses": len(buses),
        "buses_in_service": int(buses.in_service.sum()),
        "star_buses": int(buses.is_star.sum()),
        "buses_with_coordinates": int(np.isfinite(buses.longitude_deg + buses.latitude_deg).sum()),
        "branches": len(branches),
        "branches_in_service": int(branches.in_service.sum()),
        "branches_at_idle_buses": int((branches.in_service & ~live).sum()),
        "lines": int((branches.kind == "line").sum()),
        "transformers": int((branches.kind == "transformer").sum()),
        "windings": int((branches.kind == "winding").sum()),
        "switches": int((branches.kind == "switch").sum()),
        "corridors": len(np.unique(pairs[ends[0] != ends[1]])),
        "rated_branches": int((live & (branches.rating_mva > 0)).sum()),
        "branches_with_reactance": int((live & np.isfinite(branches.x_pu)).sum()),
        "branches_with_flow": int((live & (branches.flow_mw != 0)).sum()),
        "generators": len(grid.generators),
        "generators_in_service": int(grid.live_generators.sum()),
        "hvdc_links": len(grid.hvdc_links),
        "hvdc_links_in_service": int(grid.live_hvdc_links.sum()),
        "load_mw": float(buses.load_mw[buses.in_service].sum()),
        "generation_mw": float(grid.generators.output_mw[grid.live_generators].sum()),
        "voltage_levels_kv": levels_kv[::-1].tolist(),
        "islands": len(islands),
        "island_details": islands,
        "notes": list(grid.notes),
    }


def _islands(grid: Grid) -> list[dict[str, Any]]:
    """The largest first, each named by its first bus."""
    island = island_of_buses(grid)
    count = int(island.max()) + 1
    first_bus = np.unique(island, return_index=True)[1]
    bus_count = np.bincount(island[grid.buses.in_service], minlength=count)
    output_mw = grid.generators.output_mw * grid.live_generators
    columns = {
        "first_bus": grid.buses.id[first_bus],
        "buses": bus_count,
        "branches": np.bincount(island[grid.from_index[grid.live_branches]], minlength=count),
        "load_mw": np.bincount(island, grid.buses.load_mw, count),
        "generation_mw": np.bincount(island[grid.generator_bus_index], output_mw, count) * 1.0,
    }
    order = np.lexsort((first_bus, -bus_count))[: np.count_nonzero(bus_count)]
    rows = zip(*(column[order].tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
