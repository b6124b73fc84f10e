"""Small grids that the tests of this folder share."""

from dataclasses import replace

import numpy as np

from gridload import Branches, Buses, Generators, Grid


def grid_of_ppc(case):
    """A PYPOWER case as a grid, without going through any of our readers."""
    bus, gen, branch = case["bus"], case["gen"], case["branch"]
    bus_type = dict(zip(bus[:, 0], bus[:, 1], strict=True))
    return Grid(
        Buses(
            id=bus[:, 0].astype(int),
            is_slack=bus[:, 1] == 3,
            in_service=bus[:, 1] != 4,
            load_mw=bus[:, 2],
            load_mvar=bus[:, 3],
            shunt_mw=bus[:, 4],
            shunt_mvar=bus[:, 5],
            voltage_pu=bus[:, 7],
            angle_deg=bus[:, 8],
            max_voltage_pu=bus[:, 11],
            min_voltage_pu=bus[:, 12],
        ),
        Branches(
            from_bus=branch[:, 0].astype(int),
            to_bus=branch[:, 1].astype(int),
            r_pu=branch[:, 2],
            x_pu=branch[:, 3],
            b_pu=branch[:, 4],
            rating_mva=branch[:, 5],
            tap_ratio=np.where(branch[:, 8] == 0, 1, branch[:, 8]),
            shift_deg=branch[:, 9],
            in_service=branch[:, 10] > 0,
        ),
        Generators(
            bus=gen[:, 0].astype(int),
            output_mw=gen[:, 1],
            output_mvar=gen[:, 2],
            max_mvar=gen[:, 3],
            min_mvar=gen[:, 4],
            voltage_pu=gen[:, 5],
            in_service=gen[:, 7] > 0,
            max_mw=gen[:, 8],
            holds_voltage=[bus_type[number] != 1 for number in gen[:, 0]],
        ),
        base_mva=case["baseMVA"],
    )


def changed(grid, table, **columns):
    """The grid with some columns of one table replaced."""
    return replace(grid, **{table: getattr(grid, table).replace(**columns)})


def double_line(load_mw, *, rating_mva=500.0, x_pu=0.2, min_voltage_pu=0.9):
    """A generator that feeds a load over two lossless circuits."""
    return Grid(
        Buses(
            id=[1, 2],
            is_slack=[True, False],
            load_mw=[0, load_mw],
            min_voltage_pu=[0.9, min_voltage_pu],
            max_voltage_pu=[1.1, 1.1],
        ),
        Branches(from_bus=[1, 1], to_bus=[2, 2], x_pu=[x_pu] * 2, rating_mva=[rating_mva] * 2),
        Generators(bus=[1], output_mw=[load_mw], max_mw=[1000]),
    )


def substation():
    """Branch rows: 1-2:1, 1-2:2, 2-3:1, 3-4:1 (idle), three windings from 1, 3 and 4, 4-5:BL."""
    return Grid(
        Buses(
            id=[1, 2, 3, 4, 5, 9],
            is_slack=[True] + [False] * 5,
            is_star=[False] * 5 + [True],
            load_mw=[0, 30, 40, 10, 5, 0],
        ),
        Branches(
            from_bus=[1, 1, 2, 3, 1, 3, 4, 4],
            to_bus=[2, 2, 3, 4, 9, 9, 9, 5],
            circuit=["1", "2", "1", "1", "T", "T", "T", "BL"],
            kind=["line"] * 4 + ["winding"] * 3 + ["line"],
            in_service=[True] * 3 + [False] + [True] * 4,
            x_pu=[0.1] * 8,
            rating_mva=[45] * 8,
        ),
        Generators(bus=[1, 3, 3], id=["1", "1", "G2"], output_mw=[65, 10, 10], max_mw=[99, 20, 20]),
        name="substation",
    )
