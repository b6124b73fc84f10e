"""PyPSA's netCDF files. `own_tools` reads those that PyPSA itself writes."""

import io
import subprocess
import sys

import h5py
import numpy as np
import pytest

from gridload.errors import GridError, LimitError, MissingExtraError
from gridload.formats import read_bytes
from gridload.formats.limits import Limits
from gridload.formats.reading import read_limited
from gridload.formats.sources import bytes_source
from tests.formats.support import refusal, zipped

TWO_BUSES = {
    "buses_i": ["Köln", "Bonn"],
    "buses_v_nom": [220.0, 220.0],
    "lines_i": ["L"],
    "lines_bus0": ["Köln"],
    "lines_bus1": ["Bonn"],
    "lines_x": [48.4],
    "loads_i": ["D", "E"],
    "loads_bus": ["Köln", "Bonn"],
    "loads_p_set": [5.0, np.nan],
}
SERVICE = Limits(buses=1000, branches=20_000, cells=1_000_000, unpacked_bytes=10_000_000)


def netcdf(**variables):
    """A dict makes a variable with these settings, and None leaves one out."""
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        for name, values in (TWO_BUSES | variables).items():
            if isinstance(values, dict):
                root.create_dataset(name, **values)
            elif values is not None:
                root[name] = values
    return file.getvalue()


def test_the_first_snapshot_of_the_first_scenario_is_read():
    data = netcdf(
        snapshots=[0, 1],
        scenario=["dry", "wet"],
        lines_x=[[48.4], [9.0]],
        loads_t_p_set_i=["E"],
        loads_t_p_set=[[[1.0], [2.0]], [[3.0], [4.0]]],
    )
    grid = read_bytes(zipped({"rhine": data}))
    assert (grid.name, grid.buses.id.tolist()) == ("rhine", ["Köln", "Bonn"])
    assert (grid.branches.x_pu[0], grid.buses.load_mw.tolist()) == (pytest.approx(0.1), [5, 1])
    assert [note.split()[2] for note in grid.notes[:2]] == ["snapshots,", "scenarios,"]


@pytest.mark.parametrize(
    ("variables", "limit"),
    [
        ({"buses_i": {"shape": (10**10,), "dtype": "i8", "chunks": True}}, "rows in one table"),
        ({"buses_i": {"shape": (1001,), "dtype": "i8"}}, "1,000 buses"),
        (
            {"lines_x": {"shape": (10**8, 1), "dtype": "f8", "chunks": (10**8, 1)}},
            "10,000,000 bytes when unpacked",
        ),
    ],
)
def test_a_small_file_that_declares_much_is_refused(variables, limit):
    data = netcdf(**variables)
    assert len(data) < 100_000
    with pytest.raises(LimitError, match=limit):
        read_limited(bytes_source("a.nc", data), SERVICE)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the memory")
def test_what_the_limits_let_through_cannot_fill_the_memory():
    with pytest.raises(LimitError, match="MB of memory"):
        read_bytes(netcdf(lines_x={"shape": (1,), "dtype": f"S{10**9}"}))


def test_no_file_that_it_names_is_opened(tmp_path):
    other = tmp_path / "other.nc"
    other.write_bytes(netcdf())
    stored_there = {"shape": (1,), "dtype": "f8", "external": [(str(other), 0, 8)]}
    for variable in (h5py.ExternalLink(str(other), "lines_x"), stored_there):
        assert "in another file" in refusal(netcdf(lines_x=variable))


def test_errors_name_the_cause(monkeypatch):
    assert "a.nc: the netCDF file is cut off or damaged" in refusal(netcdf()[:3000], "a.nc")
    assert "export_to_netcdf" in refusal(netcdf(buses_i=None))
    assert "lines_x has 2 values for 1 elements" in refusal(netcdf(lines_x=[1.0, 2.0]))
    assert "lines L: unknown bus Trier" in refusal(netcdf(lines_bus0=["Trier"]))
    assert "not netCDF 4" in refusal(b"CDF\x01\0\0\0\0", "a.nc")
    data = netcdf()
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(MissingExtraError, match="'netcdf' extra"):
        read_bytes(data)


@pytest.mark.parametrize(
    ("program", "cause"),
    [("import os; os._exit(139)", "crashed"), ("while 1: pass", "did not end")],
)
def test_a_library_that_crashes_or_hangs_gives_an_error(monkeypatch, program, cause):
    run = subprocess.run

    def run_instead(_, **settings):
        return run(
            [sys.executable, "-c", program],
            **settings | {"timeout": 0.2 if "while" in program else 30},
        )

    monkeypatch.setattr(subprocess, "run", run_instead)
    with pytest.raises(GridError, match=cause):
        read_bytes(netcdf())
