"""MATPOWER's change tables against its own `apply_changes`, and PyPSA folders against cut ones."""

import shutil
import subprocess

import numpy as np
import pytest

import gridload
from gridload.errors import InputError
from tests.series.support import read
from tests.support.cases import matpower_case, shared_case, skip_unless_ci

CHANGES = """function chgtab = changes
define_constants;
chgtab = [
    1 0 CT_TAREALOAD 2 CT_LOAD_ALL_P  CT_REP 80;   % MW alone
    1 0 CT_TLOAD     0 CT_LOAD_ALL_PQ CT_REL 1.1;
    2 0 CT_TLOAD     0 CT_LOAD_ALL_PQ CT_REL 1.1;  % the other way round
    2 0 CT_TAREALOAD 2 CT_LOAD_ALL_P  CT_REP 80;
    3 0 CT_TAREALOAD 1 CT_LOAD_FIX_PQ CT_ADD -12;
    3 0 CT_TBUS      7 QD             CT_ADD 3;
    3 0 CT_TBUS      7 QD             CT_ADD 3;
    3 0 CT_TAREAGEN  2 PMAX           CT_REL 0.5;
    4 0 CT_TGEN      2 GEN_STATUS     CT_REP 0;  4 0 3 5 11 1 0
    4 0 CT_TAREABRCH 3 RATE_A         CT_REL 0.9;
    4 0 CT_TGENCOST  1 CT_MODCOST_F   CT_REL 2;
];
"""


def same_tables(grid, expected, skipped=("flow_mw",)):
    for table in ("buses", "branches", "generators", "hvdc_links"):
        for name, column in getattr(expected, table).columns().items():
            if column.dtype.kind in "fb" and name not in skipped:
                own = getattr(getattr(grid, table), name)
                np.testing.assert_allclose(own, column, 1e-8, 1e-9, err_msg=f"{table} {name}")


def test_a_change_table_gives_what_matpower_gives(tmp_path):
    if not shutil.which("octave-cli"):
        skip_unless_ci("Octave is not installed")
    case = matpower_case("case30")
    snapshots = read(tmp_path, CHANGES, "changes.m", gridload.read(case))
    folders = [case.parent, case.parents[1] / "lib", case.parents[1] / "mp-opt-model" / "lib"]
    script = "".join(f"addpath('{folder}');" for folder in folders) + (
        "for k = 1:4, savecase(sprintf('at%d.m', k), apply_changes(k, case30, changes)); end"
    )
    subprocess.run(["octave-cli", "--eval", script], cwd=tmp_path, check=True, capture_output=True)
    for label in range(1, 5):
        same_tables(snapshots.grid_at(label), gridload.read(tmp_path / f"at{label}.m"))


def test_the_published_year_goes_by_zone():
    grid = gridload.read(matpower_case("case_ACTIVSg200"))
    year = gridload.read_snapshots(grid, matpower_case("scenarios_ACTIVSg200"))
    buses = year.grid_at(1).buses
    assert len(year) == 8760
    assert [buses.load_mw[buses.zone == zone].sum() for zone in "234567"] == pytest.approx(
        [412.8, 144.2, 204.5, 208.2, 64.2, 228.5]
    )
    assert buses.load_mvar.tolist() == grid.buses.load_mvar.tolist()
    assert "taken as the zones" in year.notes[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1 0 CT_TAREALOAD 9 CT_LOAD_ALL_P CT_REP 5", "has no area 9. It has: 1, 2, 3"),
        ("1 0 CT_TBUS 31 PD CT_REP 5", "has 30 buses, so it has no row 31"),
        ("1 0 CT_TBRCH 1 12 CT_REP 5", "does not read change 1 to column 12"),
        ("1 0 CT_TLOAD 0 CT_LOAD_DIS_P CT_REL 2", "dispatchable loads"),
        ("1 0 CT_TBUS 1 PD CT_REP", "is not understood"),
        ("]; chgtab(1, 7) = 3; x = [", "runs no MATLAB code"),
    ],
)
def test_a_change_that_cannot_be_made_is_named(tmp_path, row, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read(tmp_path, f"t = [\n{row}\n];", "t.m", gridload.read(matpower_case("case30")))


def from_snapshot(folder, target, first):
    target.mkdir()
    for path in folder.glob("*.csv"):
        header, *rows = path.read_text().splitlines(keepends=True)
        is_series = "-" in path.stem or path.stem == "snapshots"
        (target / path.name).write_text("".join([header, *rows[first * is_series :]]))
    return gridload.read(target)


def test_each_snapshot_of_a_public_folder_is_what_it_would_give_first(tmp_path):
    folder = shared_case("pypsa_ac_dc_meshed")
    snapshots = gridload.read_snapshots(gridload.read(folder), folder)
    assert snapshots.times[-1] == "2015-01-01 09:00"
    for at in (0, 4, 9):
        same_tables(snapshots.grid_at(at + 1), from_snapshot(folder, tmp_path / str(at), at))


FOLDER = {
    "snapshots": ",snapshot,generators\n0,2030-01-01 00:00,3\n1,2030-01-01 03:00,2\n",
    "buses": "name,v_nom\na,110\nb,110\nc,20\nd,20\n",
    "buses-v_mag_pu_set": ",a\n0,1.0\n1,1.03\n",
    "lines": "name,bus0,bus1,x,s_nom\nab,a,b,9,100\n",
    "lines-s_max_pu": ",ab\n0,0.8\n1,1.2\n",
    "transformers": "name,bus0,bus1,x,s_nom\nbc,b,c,0.1,50\n",
    "transformers-phase_shift": ",bc\n0,2\n1,-5\n",
    "transformers-tap_ratio": ",bc\n0,1\n1,1\n",
    "links": "name,bus0,bus1,efficiency\nad,a,d,0.9\n",
    "links-p_set": ",ad\n0,5\n1,7\n",
    "generators": "name,bus,control,p_nom\ngas,a,Slack,200\nwind,b,PQ,50\ndiesel,d,PV,20\n",
    "generators-p_set": ",wind\n0,10\n1,35\n",
    "generators-p_max_pu": ",wind\n0,0.2\n1,0.7\n",
    "storage_units": "name,bus\nbattery,c\n",
    "storage_units-p": ",battery\n0,4\n1,-6\n",
    "loads": "name,bus,p_set\nhomes,c,0\nmill,c,11\nisle,d,0\n",
    "loads-p_set": ",homes,isle\n0,20,8\n1,31,12\n",
    "loads-q_set": ",homes\n0,2\n1,9\n",
}


def test_every_kind_of_pypsa_series(tmp_path):
    (folder := tmp_path / "net").mkdir()
    for name, text in FOLDER.items():
        (folder / f"{name}.csv").write_text(text)
    grid = gridload.read(folder)
    snapshots = gridload.read_snapshots(grid, folder)
    same_tables(snapshots.grid_at(1), grid)
    same_tables(snapshots.grid_at(2), from_snapshot(folder, tmp_path / "later", 1))
    assert snapshots.duration_h.tolist() == [3, 2]
    assert "Series that stay at their first value: transformers-tap_ratio." in snapshots.notes
    assert not any("counts as 3 h" in note for note in snapshots.notes)

    with pytest.raises(InputError, match="not read from PyPSA"):
        gridload.read_snapshots(gridload.read("ieee118"), folder)
    (folder / "loads-p_set.csv").write_text(",ghost\n0,1\n1,1\n")
    with pytest.raises(InputError, match=r"loads-p_set\.csv, line 1: loads\.csv has no ghost"):
        gridload.read_snapshots(grid, folder)
