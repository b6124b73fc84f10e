"""What PyPSA's attributes mean in AC. `own_tools` compares whole results."""

import sys

import numpy as np
import pytest

from gridload.formats import read_bytes
from tests.formats.support import refusal, row_of, zipped

TWO_BUSES = {
    "network": "name\nHarbour",
    "buses": "name,v_nom,v_mag_pu_set\nAlder,220,1.04\nBirch,220,1",
    "lines": "name,bus0,bus1,x,s_nom\nL,Alder,Birch,48.4,200",
    "transformers": "name,bus0,bus1,x,s_nom\nT,Alder,Birch,0.1,100",
    "generators": "name,bus,control,p_nom\nG,Alder,Slack,200",
    "loads": "name,bus,p_set\nD,Birch,50",
}


def folder(**files):
    """A double underscore stands for the hyphen in the name of a series."""
    return zipped(
        {f"{name.replace('__', '-')}.csv": text for name, text in (TWO_BUSES | files).items()}
    )


def read(**files):
    return read_bytes(folder(**files))


def test_any_attribute_may_be_a_series():
    grid = read(
        transformers__phase_shift=",T\n0,10\n1,20",
        buses__v_mag_pu=",Alder,Birch\n0,1.04,0.97",
        buses__v_ang=",Birch\n0,-0.1",
        generators__p_max_pu=",G\n0,0.4",
    )
    assert grid.branches.shift_deg.tolist() == [0, 10]
    assert grid.buses.voltage_pu.tolist() == [1.04, 0.97]
    assert grid.buses.angle_deg == pytest.approx([0, -5.72958])
    assert (grid.generators.min_mw[0], grid.generators.max_mw[0]) == (0, 80)
    assert "loads-p_set.csv, line 2: D is 'much'" in refusal(folder(loads__p_set=",D\n0,much"))


def test_the_first_generator_is_the_slack_and_takes_the_load():
    grid = read(
        generators="name,bus,p_set,control\nG,Birch,5,PQ\nH,Alder,7,PQ",
        storage_units="name,bus,p_set,p_nom,control\nS,Alder,3,90,Slack",
    )
    units = grid.generators
    assert grid.buses.is_slack.tolist() == [False, True]
    assert units.holds_voltage.tolist() == [True, False, False]
    assert units.output_mw.tolist() == [40, 7, 3]
    np.testing.assert_array_equal([units.min_mw, units.max_mw], [[np.nan, 7, 3]] * 2)


@pytest.mark.parametrize(
    ("kind", "count", "circuits", "note"),
    [("own", 2, 2, None), ("own", 0.5, 1, None), ("own", 2.5, 1, "as one"), ("", 2, 1, "ignored")],
)
def test_parallel_circuits(kind, count, circuits, note):
    grid = read(
        line_types="name,x_per_length\nown,0.484",
        lines=f"name,bus0,bus1,x,s_nom,length,type,num_parallel\nL,Alder,Birch,48.4,200,100,{kind},{count}",
        generators="name,bus,p_set\nG,Alder,50",
    )
    lines = grid.branches.name == "L"
    assert grid.branches.rating_mva[lines].tolist() == [200 / circuits] * circuits
    assert (1 / grid.branches.x_pu[lines]).sum() == pytest.approx(10 * count if kind else 10)
    assert [note in each for each in grid.notes] == ([True] if note else [])


def test_standard_types_come_from_an_installed_pypsa(monkeypatch):
    typed = "name,bus0,bus1,type\nT,Alder,Birch,100 MVA 220/110 kV"
    transformer = row_of(read(transformers=typed).branches, 1)
    assert (transformer["x_pu"], transformer["rating_mva"]) == (pytest.approx(0.12, abs=1e-4), 100)
    monkeypatch.setitem(sys.modules, "pypsa", None)
    grid = read(transformers=typed)
    assert np.isnan(grid.branches.x_pu[1])
    assert "install PyPSA" in grid.notes[0]


def test_only_what_stands_in_the_first_investment_period_is_in_service():
    lines = "name,bus0,bus1,x,build_year,lifetime\n" + "\n".join(
        f"{built},Alder,Birch,9,{built},{years}"
        for built, years in ((1990, 30), (1991, 30), (2020, "inf"), (2021, 30))
    )
    assert read(lines=lines).branches.in_service.all()
    grid = read(lines=lines, snapshots=",period,timestep\n0,2020,0\n1,2030,0")
    assert grid.branches.in_service[:4].tolist() == [False, True, True, False]
