"""A small grid with areas, zones and names, and a short way to read a series for it."""

import gridload
from gridload import Branches, Buses, Generators, Grid, HvdcLinks

GRID = Grid(
    Buses(
        id=[1, 2, 3, 40],
        name=["Aue", "Load Hill", "Köln", "Dam"],
        area=["7", "7", "8", "8"],
        zone=["N", "S", "S", "S"],
        is_slack=[True, False, False, False],
        load_mw=[10.0, 30.0, 60.0, 0.0],
        load_mvar=[2.0, 9.0, 12.0, 0.0],
    ),
    Branches(from_bus=[1, 2, 3, 3], to_bus=[2, 3, 1, 40], x_pu=[0.1] * 4),
    Generators(
        bus=[1, 40, 40, 3],
        name=["Coal", "Hydro A", "Hydro B", "Peaker"],
        output_mw=[60.0, 30.0, 10.0, 5.0],
        in_service=[True, True, True, False],
    ),
    HvdcLinks(from_bus=[1], to_bus=[40], sent_mw=[10.0], delivered_mw=[9.0]),
    name="four",
)


def read(tmp_path, text, name="series.csv", grid=GRID, **options):
    path = tmp_path / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return gridload.read_snapshots(grid, path, **options)


def loads_mw(snapshots):
    return [snapshots.grid_at(at + 1).buses.load_mw.tolist() for at in range(len(snapshots))]
