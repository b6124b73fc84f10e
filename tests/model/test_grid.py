import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from gridload import Branches, Buses, Generators, Grid, HvdcLinks
from gridload.errors import InputError, RowError


def three_buses():
    return Grid(
        Buses(id=[30, 10, 20], load_mw=[5, 0, 7], shunt_mw=[1, 0, 0]),
        Branches(from_bus=[10, 30, 20], to_bus=[30, 10, 10], flow_mw=[1, 2, 3]),
        Generators(bus=[10, 10, 20], output_mw=[9, 4, 100], in_service=[True, True, False]),
        HvdcLinks(from_bus=[10], to_bus=[20], sent_mw=[3], delivered_mw=[2]),
    )


def test_ids_resolve_to_rows_and_repeats_are_numbered():
    grid = three_buses()
    assert (grid.from_index.tolist(), grid.to_index.tolist()) == ([1, 0, 2], [0, 1, 1])
    assert grid.branches.circuit.tolist() == grid.generators.id.tolist() == ["1", "2", "1"]
    assert grid.injection_mw.tolist() == [-6, 10, -5]


def test_numbers_and_text_name_the_same_bus():
    grid = Grid(Buses(id=[7.0, "a", "007"]), Branches(from_bus=[7, 7], to_bus=["007", "a"]))
    assert grid.buses.id.tolist() == ["7", "a", "007"]
    assert (grid.from_index.tolist(), grid.to_index.tolist()) == ([0, 0], [2, 1])
    assert Branches(from_bus=[1, 2], to_bus=["2", "1"]).circuit.tolist() == ["1", "2"]
    assert Branches(from_bus=[1, 2, 2], to_bus=[2, "x", 1]).circuit.tolist() == ["1", "1", "2"]


def test_a_bus_that_is_out_takes_its_elements_along():
    grid = three_buses()
    rest = grid.without(branch_rows=[0], bus_rows=[2])
    assert rest.live_branches.tolist() == [False, True, False]
    assert rest.injection_mw.tolist() == [-6, 13, 0]
    assert not rest.branches.flow_mw.any()
    assert grid.live_branches.all()


def test_a_grid_cannot_be_changed_even_after_pickling():
    load_mw = np.array([1.0, 2.0])
    made = Grid(Buses(id=[1, 2], load_mw=load_mw), Branches(from_bus=[1], to_bus=[2]))
    load_mw[0] = 9
    for grid in (made, pickle.loads(pickle.dumps(made)), made.with_facts(name="other")):
        assert grid.buses.load_mw.tolist() == [1, 2]
        for column in (grid.buses.load_mw, grid.from_index):
            with pytest.raises(ValueError, match="read-only"):
                column[0] = 1
        with pytest.raises(AttributeError, match="immutable"):
            grid.buses.load_mw = load_mw
        with pytest.raises(FrozenInstanceError):
            grid.name = "changed"
    assert made.name == "grid"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Grid(Buses(id=[1, 2, 1]), Branches()), "buses, row 3: duplicate bus 1"),
        (lambda: Grid(Buses(id=[1]), Branches(from_bus=[1], to_bus=[2])), "row 1: unknown bus 2"),
        (lambda: Grid(Buses(id=[1]), Branches(), Generators(bus=["x"])), "generators, row 1"),
        (lambda: Grid(Buses(), Branches()), "no buses"),
        (lambda: replace(three_buses(), base_mva=0), "MVA base"),
        (lambda: Buses(id=[1, None]), "row 2: id is None"),
        (lambda: Buses(id=[1, 2], load_mw=[0, np.nan]), "row 2: load_mw is nan"),
        (lambda: Buses(id=[1], load_mw=["many"]), "must hold numbers"),
        (lambda: Buses(id=[1], in_service=[2]), "true, false"),
        (lambda: Buses(id=[1, 2], name=["a"]), "name has 1 rows"),
        (lambda: Buses(id=[1], colour=["red"]), "no column 'colour'"),
        (lambda: Buses(name=["a"]), "id is required"),
        (lambda: Branches(from_bus=[1], to_bus=[2], x_pu=[np.inf]), "x_pu is inf"),
        (lambda: Branches(from_bus=[1], to_bus=[2], rating_mva=[-1]), "at least 0"),
        (lambda: Branches(from_bus=[1], to_bus=[2], kind=["cable"]), "line or transformer"),
    ],
)
def test_what_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("error", [InputError("bad", "a.m", 3), RowError("bad", "buses", 2)])
def test_errors_keep_their_place_across_processes(error):
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
    assert "3: bad" in str(error)


def test_a_generator_regulates_its_own_bus_unless_it_names_another():
    buses, branches = Buses(id=[7, 8]), Branches(from_bus=[7], to_bus=[8])
    units = Generators(bus=[7, 7, 8], regulated_bus=["", 8.0, None])
    assert Grid(buses, branches, units).regulated_bus_index.tolist() == [0, 1, 1]
    with pytest.raises(InputError, match="row 2: unknown bus 9 in regulated_bus"):
        Grid(buses, branches, units.replace(regulated_bus=["", "9", ""]))
