"""Wide and long tables: what their columns set, and what is refused."""

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import gridload
from gridload.errors import InputError, LimitError, OptionError
from gridload.series import model, sheets
from tests.series.support import GRID, loads_mw, read


@pytest.mark.parametrize(
    ("header", "values", "load_mw", "load_mvar"),
    [
        ("scale", "0.5", [5, 15, 30, 0], [1, 4.5, 6, 0]),
        ("Load factor (%)", "50", [5, 15, 30, 0], [1, 4.5, 6, 0]),
        ("scale", "50%", [5, 15, 30, 0], [1, 4.5, 6, 0]),
        ("Total load (GW)", "0.2", [20, 60, 120, 0], [4, 18, 24, 0]),
        ("area 7", "80", [20, 60, 60, 0], [4, 18, 12, 0]),
        ("7,8", "80,30", [20, 60, 30, 0], [4, 18, 6, 0]),
        ("zone S scale", "2", [10, 60, 120, 0], [2, 18, 24, 0]),
        ("2,3", "15,0", [10, 15, 0, 0], [2, 4.5, 0, 0]),
        ("load_2,Bus3 [kW]", "15,6000", [10, 15, 6, 0], [2, 4.5, 1.2, 0]),
        ("load hill,KÖLN MW", "15,6", [10, 15, 6, 0], [2, 4.5, 1.2, 0]),
        ("load 2 Mvar,load 2", "1,15", [10, 15, 60, 0], [2, 1, 12, 0]),
        ("bus 40", "7", [10, 30, 60, 7], [2, 9, 12, 0]),
        ("scale,load 2", "2,15", [20, 15, 120, 0], [4, 4.5, 24, 0]),
        ("load,area 8,load 1", "100,30,10", [10, 60, 30, 0], [2, 18, 6, 0]),
    ],
)
def test_loads_by_element_by_area_or_by_one_factor(tmp_path, header, values, load_mw, load_mvar):
    grid = read(tmp_path, f"hour,{header}\n1,{values}\n").grid_at(1)
    assert grid.buses.load_mw == approx(load_mw)
    assert grid.buses.load_mvar == approx(load_mvar)
    assert grid.generators.output_mw.tolist() == GRID.generators.output_mw.tolist()


@pytest.mark.parametrize(
    ("header", "values", "output_mw", "in_service"),
    [
        ("generator 40:2,Coal", "3,50", [50, 30, 3, 5], [1, 1, 1, 0]),
        ("gen 40", "20", [60, 15, 5, 5], [1, 1, 1, 0]),
        ("generation scale", "0.5", [30, 15, 5, 2.5], [1, 1, 1, 0]),
        ("area 8 generation,40:1 status", "25,off", [60, 30, 25, 5], [1, 0, 1, 0]),
        ("generation,Hydro A", "200,60", [120, 60, 20, 5], [1, 1, 1, 0]),
        ("Peaker", "8", [60, 30, 10, 8], [1, 1, 1, 1]),
        ("Peaker", "0", [60, 30, 10, 0], [1, 1, 1, 0]),
        ("Peaker,Peaker status", "8,0", [60, 30, 10, 8], [1, 1, 1, 0]),
    ],
)
def test_dispatch(tmp_path, header, values, output_mw, in_service):
    grid = read(tmp_path, f"hour,{header}\n1,{values}\n").grid_at(1)
    assert grid.generators.output_mw == approx(output_mw)
    assert grid.generators.in_service.tolist() == in_service
    assert grid.buses.load_mw.tolist() == GRID.buses.load_mw.tolist()


def test_links_branches_and_bounds(tmp_path):
    grid = read(tmp_path, "t,hvdc 1-40,2-1:1 status,Coal max MW\n1,20,0,70\n").grid_at(1)
    assert (grid.hvdc_links.sent_mw[0], grid.hvdc_links.delivered_mw[0]) == (20, 18)
    assert grid.branches.in_service.tolist() == [False, True, True, True]
    assert grid.generators.max_mw[0] == 70


EXPECTED_MW = [[10, 15.5, 6, 0], [10, 20, 1200.25, 0]]
TIMES = ["2024-05-13 00:00", "2024-05-13 01:00"]
ONE, TWO = TIMES


@pytest.mark.parametrize(
    "text",
    [
        f"time,load 2,load 3\n{TWO},20,1200.25\n{ONE},15.5,6\n",
        f"Loads, by hour\n\n;load 2;load 3;\r\n{ONE};15,5;6;\r\n;;\r\n{TWO};20;1.200,25;\r\n",
        f"\ufefftime\tload 2\tload 3\n{ONE}\t15.5\t6\n# peak\n{TWO}\t20\t1,200.25".encode("utf-16"),
        f",time,load 2,Köln\n0,{ONE},15.5,6\n1,{TWO},20,1200.25\n".encode("cp1252"),
        f"time,element,value\n{ONE},load 2,15.5\n{TWO},load 2,20\n"
        f"{TWO},load 3,1200.25\n{ONE},load 3,6\n",
        f"bus,time,load_mw,load_mvar\n2,{ONE},15.5,\n3,{ONE},6,1\n2,{TWO},20,\n3,{TWO},1200.25,1\n",
        f"time,kind,id,quantity,value\n{ONE},buses,2,MW,15.5\n{ONE},bus,3,kW,6000\n"
        f"{TWO},buses,2,MW,20\n{TWO},bus,3,kW,1200250\n",
    ],
)
def test_the_same_series_in_other_layouts(tmp_path, monkeypatch, text):
    monkeypatch.setattr(sheets, "_CELLS_PER_PIECE", 1)
    snapshots = read(tmp_path, text)
    assert snapshots.times.tolist() == TIMES
    assert loads_mw(snapshots) == EXPECTED_MW


@pytest.mark.parametrize("is_long", [False, True])
def test_parquet_and_dataframes_with_a_clock_change(tmp_path, is_long):
    index = pd.date_range("2024-10-27 02:00+02:00", periods=2, freq="h").tz_convert("Europe/Berlin")
    frame = pd.DataFrame({"load 2": [15.5, 20], "load 3": [6, 1200.25]}, index)
    if is_long:
        frame = frame.rename_axis("time").reset_index().melt("time", var_name="element")
    frame.to_parquet(tmp_path / "year.parquet")
    for source in (frame, tmp_path / "year.parquet"):
        snapshots = gridload.read_snapshots(GRID, source)
        assert snapshots.times.tolist() == ["2024-10-27 02:00+02:00", "2024-10-27 02:00+01:00"]
        assert loads_mw(snapshots) == EXPECTED_MW
        assert not any("Gap" in note for note in snapshots.notes)


def test_one_column_of_factors_needs_no_times(tmp_path):
    snapshots = read(tmp_path, "scale\n0,5\n2\n")
    assert snapshots.times.tolist() == ["1", "2"]
    assert [each[0] for each in loads_mw(snapshots)] == [5, 20]


@pytest.mark.parametrize(
    "text",
    [
        "hour,load 2,load 3\n1,1,2\n2,3,n/a\n3,5,6\n",
        "hour,load 2,load 3,Remarks\n1,1,2,checked\n2,3,NaN,\n3,5,6,\n",
        "hour,bus,load\n1,2,1\n1,3 ,2\n2,2,3\n3,2,5\n3,3,6\n",
    ],
)
def test_a_missing_value_is_never_made_up(tmp_path, text):
    snapshots = read(tmp_path, text)
    assert snapshots.grid_at(3).buses.load_mw[2] == 6
    with pytest.raises(InputError, match=r"no value for (load|bus) 3.* at 2"):
        snapshots.grid_at(2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "t,load 2,load 9,gen 5:1\n1,1,1,1\n",
            "line 1: four has nothing named 'load 9', 'gen 5:1'",
        ),
        ("t,bus,mw\n1,2,1\n1,99,1\n", "line 3: four has nothing named 'bus 99 mw'"),
        ("t,load 2,load 7\n1,1,1\n", "nothing named 'load 7'"),
        ("t,area N\n1,5\n", "Its areas are: 7, 8. Its zones are: n, s"),
        ("t,load 2,bus 2 MW\n1,1,1\n", "'load 2' and 'bus 2 MW' set the same thing"),
        ("t,load,scale\n1,90,1\n", "set the same thing"),
        ("t,load\n1,0.8\n", "Put 'scale' in its name"),
        ("t,scale\n1,80\n", "no likely factor"),
        ("t,generation bus 2\n1,80\n", "has no generation in four"),
        ("t,bus 2 status\n1,0\n", "cannot be set"),
        ("t,scale\n1,1\n2,high\n", "line 3: scale is 'high', but must be a finite number"),
        ("t,scale\n1,1\n2,0,5\n", "line 3: the row has 3 cells"),
        ("t;load 2\n1;1.234\n", "line 2: .* Give --decimal"),
        ("t,scale,\n1,1,2\n", "column 3 has values, but no name"),
        ("t,scale\n", "no rows"),
        ("t,scale\n1,\n", "'scale' has no values"),
        ("time\n1\n", "no column holds values"),
        ("bus,mw\n2,1\n", "no column holds the time"),
        ("t,bus,mw\n1,2,1\n1,2,1\n", "line 3: the time 1 comes twice"),
        ("t,bus,load_mw\n1,2,1\n1,,70\n", "line 3: bus is empty"),
        ("", "the file is empty"),
        ("PK\x03\x04", "Save the table as CSV"),
        ("PAR1 and no more", "Parquet file is damaged"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"series\.csv.*{message}"):
        read(tmp_path, text)


def test_doubts_that_the_caller_settles(tmp_path, monkeypatch):
    assert loads_mw(read(tmp_path, "t;load 2\n1;1.234\n", decimal="comma"))[0][1] == 1234
    twins = gridload.Grid(GRID.buses.replace(area=["1", "1", "2", "2"]), GRID.branches)
    with pytest.raises(InputError, match="may be a bus or an area"):
        read(tmp_path, "t,1,2\n1,5,5\n", grid=twins)
    with pytest.raises(OptionError, match="count from 1 to 1"):
        read(tmp_path, "scale\n1\n").grid_at(0)
    monkeypatch.setattr(model, "MAX_VALUES", 1)
    with pytest.raises(LimitError, match="2 snapshots of 1 values"):
        read(tmp_path, "scale\n1\n1\n")


def test_the_notes_say_what_was_understood(tmp_path):
    notes = " ".join(read(tmp_path, "t,7,Coal,Peaker\n1,50,0,4\n").notes)
    assert "load MW of 1 of the areas, the MW of 2 of the generators" in notes
    assert "idle in the case run while they have MW: 1" in notes
    assert "stay in service at 0 MW, and hold their voltage: 1" in notes
