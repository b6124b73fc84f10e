"""How a grid gets in: the `Grid` model, file readers, demo grids and database loaders."""

from typing import TYPE_CHECKING

from gridload.lazy import lazy_exports

if TYPE_CHECKING:
    from gridload.elements import Branches, Buses, Generators, HvdcLinks
    from gridload.formats.graphs import from_networkx, to_networkx
    from gridload.formats.reading import read
    from gridload.grid import Grid
    from gridload.series.reading import read_snapshots
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "gridload.elements": ["Branches", "Buses", "Generators", "HvdcLinks"],
            "gridload.formats.graphs": ["from_networkx", "to_networkx"],
            "gridload.formats.reading": ["read"],
            "gridload.grid": ["Grid"],
            "gridload.series.reading": ["read_snapshots"],
        },
    )

__all__ = [
    "Branches",
    "Buses",
    "Generators",
    "Grid",
    "HvdcLinks",
    "from_networkx",
    "read",
    "read_snapshots",
    "to_networkx",
]
