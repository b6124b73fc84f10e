"""PSS/E's .sub and .mon files, and the rules of a .con file."""

import numpy as np
import powerio
import pytest
from numpy.testing import assert_array_equal

import gridrank
from gridrank import InputError, OptionError
from gridrank.contingency_files.reading import read_contingencies, read_subsystems
from gridrank.studies.options import MonitorOptions
from gridrank.studies.scope import chosen_monitoring
from tests.studies.grids import changed, substation
from tests.support import command
from tests.support.cases import shared_case

GRID = changed(
    substation(),
    "buses",
    area=["1", "1", "2", "2", "3", "1"],
    base_kv=[345, 345, 138, 13.8, 13.8, 1],
)
SUB = """\
/PSS(R)E 35
COM the study areas
SUBSYSTEM 'North Side'
  AREA 1
END
subsystem one area 2 end
SYSTEM HIGH
  JOIN 'A'
    AREAS 1 2
    KVRANGE 100 999
  END
  JOIN BUS 5 END
  SKIP BUS 2
  PARTICIPATE
    BUS 4 50.0
  END
END
SUBSYSTEM ZONED
  ZONE 7
END
END
"""
MON = """\
MONITOR BRANCHES IN SUBSYSTEM 'North Side'
MONITOR BRANCHES
  5 4 BL
END
SKIP
  1 TO 2 CKT 2
END
MONITOR INTERFACE WEST RATING 200 MW
  2 3 1
END
MONITOR VOLTAGE RANGE SUBSYSTEM HIGH .9 1.05
MONITOR VOLTAGE RANGE IN AREA 1 KV 345 0.95 1.1
MONITOR VOLTAGE DEVIATION BUS 3 0.03 0.06
MONITOR VOLTAGE LIMIT BUS 4
END
"""


def upload(text, filename="study"):
    return {"text": text, "filename": filename}


def buses(name, text=SUB, grid=GRID):
    return grid.buses.id[read_subsystems(grid, upload(text)).named(name)].tolist()


def monitoring(text, **more):
    options = MonitorOptions(monitor_file=upload(text), subsystems=upload(SUB, "a.sub"), **more)
    return chosen_monitoring(GRID, options)


def labels(text, grid=GRID, sub=SUB):
    found = read_contingencies(grid, upload(text), read_subsystems(grid, upload(sub)))
    return [each.label for each in found]


def test_lines_add_up_and_a_join_intersects():
    assert [buses(name) for name in ("north side", "ONE", "HIGH")] == [[1, 2], [3, 4], [1, 3, 5]]
    mixed = "SUBSYSTEM A\nAREA 3\nKV 138\nEND"
    assert buses("A", mixed) == [3, 5]
    assert "use JOIN" in read_subsystems(GRID, upload(mixed)).notes[0]
    assert not read_subsystems(GRID, upload(SUB)).notes


def test_zones_choose_buses_as_areas_do():
    grid = changed(GRID, "buses", zone=["7", "8", "7", "9", "", "7"])
    assert buses("ZONED", grid=grid) == [1, 3]
    assert buses("A", "SUBSYSTEM A JOIN ZONES 8 9 AREA 2 END END", grid) == [4]
    with pytest.raises(InputError, match="no zone 6"):
        buses("A", "SUBSYSTEM A ZONE 6 END", grid)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SUBSYSTEM A\nZONE 7\nEND", "line 2: the grid gives no zones"),
        ("SUBSYSTEM A\nOWNER 7\nEND", "line 2: gridrank keeps no owners"),
        ("SUBSYSTEM A\nAREA 1\nBUS 77\nEND", "line 3: the grid has no bus 77"),
        ("SUBSYSTEM A\nAREA 9\nEND", "line 2: the grid has no area 9"),
        ("SUBSYSTEM A\nAREA 1 OR SO\nEND", "line 2: 'AREA 1 OR SO' is not understood"),
        ("SUBSYSTEM A\nKVRANGE 500 100\nEND", "line 2: .* lower end"),
        ("SUBSYSTEM A\nBUSES 50 60\nEND", "line 1: .* holds no bus"),
        ("SUBSYSTEM A\nJOIN\nAREA 1\nEND", "line 1: .* no END"),
        ("SUBSYSTEM A AREA 1 END\nSUBSYSTEM a AREA 2 END", "line 2: .* twice"),
        ("SUBSYSTEM B AREA 1 END", "no subsystem 'A'. It has: B"),
        ("INCLUDE 'other.sub'", "line 1: INCLUDE is not followed"),
    ],
)
def test_a_subsystem_that_is_used_must_be_understood(text, cause):
    with pytest.raises(InputError, match=cause):
        buses("A", text)


def test_a_mon_file_gives_branches_and_the_tightest_voltage_limits():
    found, nan = monitoring(MON), np.nan
    assert np.flatnonzero(found.branches).tolist() == [0, 7]
    assert found.buses.tolist() == [True] * 5 + [False]
    assert_array_equal(found.min_voltage_pu, [0.95, 0.95, 0.9, nan, 0.9, nan])
    assert_array_equal(found.max_voltage_pu, [1.05, 1.1, 1.05, nan, 1.05, nan])
    assert_array_equal(found.max_drop_pu, [nan, nan, 0.03, nan, nan, nan])
    assert "not watched: WEST" in found.notes[0]
    assert "only drops" in found.voltage_notes[0]


@pytest.mark.parametrize(
    ("statement", "rows"),
    [
        ("ALL BRANCHES", range(8)),
        ("TIES FROM AREA 1", [2, 4, 5, 6]),
        ("TIES FROM AREA 2 TO AREA 3", [7]),
        ("BRANCHES IN KVRANGE 100 400", [0, 1, 2, 4, 5, 6]),
        ("LINES IN AREA 1 3WLOWVOLTAGE", [0, 1, 4, 5, 6]),
        ("BRANCH FROM BUS 4 TO BUS 1 TO BUS 3 CKT T", [4, 5, 6]),
    ],
)
def test_which_branches_a_statement_monitors(statement, rows):
    found = monitoring(f"MONITOR {statement}")
    assert np.flatnonzero(found.branches).tolist() == list(rows)
    assert "monitors no voltage" in found.voltage_notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("MONITOR VOLTAGE RANGE ALL BUSES 1.05 0.95", "line 1: .* lower end"),
        ("MONITOR VOLTAGE RANGE ALL BUSES 95 105", "per unit"),
        ("MONITOR VOLTAGE RANGE ALL BUSES", "one or two numbers"),
        ("\nMONITOR BRANCHES IN SUBSYSTEM ZONED", r"study, line 2: a\.sub, line 19: .* no zones"),
        ("MONITOR BRANCHES\n1 5\nEND", "line 2: .* no branch between"),
        ("MONITOR INTERFACE A\nMONITOR ALL BRANCHES", "line 1: the INTERFACE block has no END"),
        ("MONITOR FLOWGATE 7", "not understood"),
        ("END", "monitors no branch and no voltage"),
    ],
)
def test_a_mon_file_drops_no_line_in_silence(text, cause):
    with pytest.raises(InputError, match=cause):
        monitoring(text)


def test_the_other_filters_narrow_a_mon_file():
    found = monitoring(MON, monitor_subsystems="north side")
    assert np.flatnonzero(found.branches).tolist() == [0]
    assert np.flatnonzero(found.buses).tolist() == [0, 1]
    with pytest.raises(OptionError, match="no branch in service"):
        monitoring("MONITOR BRANCHES IN AREA 1", monitor_areas="3")


def test_rules_expand_over_what_is_in_service_and_not_skipped():
    assert labels("SINGLE BRANCH IN SUBSYSTEM ONE\nSINGLE TIE FROM AREA 2") == [
        *("transformer 9", "2-3:1", "4-5:BL")
    ]
    assert labels("SKIP\n2 TO 1 CKT 2\nEND\nSINGLE LINE IN AREA 1\nSINGLE BUS IN AREA 3") == [
        *("1-2:1", "bus 5")
    ]
    assert labels("DOUBLE UNIT IN AREA 2") == ["generator 3:1 + generator 3:G2"]
    with pytest.raises(InputError, match="line 1: 'BUSDOUBLE BRANCH IN AREA 1' is not understood"):
        labels("BUSDOUBLE BRANCH IN AREA 1")


def test_rules_are_counted_before_they_are_expanded():
    with pytest.raises(InputError, match="limit of 250,000 contingencies"):
        labels("DOUBLE BRANCH IN BUSES 1 999999", gridrank.read("sichuan-sized"))


def test_powerio_expands_to_the_same_outages():
    path = shared_case("RTS-GMLC_v33.raw")
    grid, network = gridrank.read(path), powerio.parse(str(path)).value
    sub = "SUBSYSTEM A\nJOIN\nAREAS 1 2\nKVRANGE 200 300\nEND\nJOIN\nBUSES 301 310\nEND\nEND\nEND\n"
    assert buses("A", sub, grid) == network.select_subsystem_buses(sub, "A")
    for rule in ("SINGLE BRANCH IN", "SINGLE UNIT IN", "DOUBLE TIE FROM"):
        text = f"{rule} SUBSYSTEM A\nEND\n"
        ours, theirs = (
            {tuple(map(frozenset, each[1:])) for each in found}
            for found in (
                read_contingencies(grid, upload(text), read_subsystems(grid, upload(sub))),
                read_contingencies(grid, upload(network.expand_contingencies(text, sub)[0])),
            )
        )
        assert ours == theirs
        assert len(ours) > 30


def test_a_screen_takes_the_three_files(tmp_path):
    texts = {"a.sub": "SUBSYSTEM A\nBUSES 1 30\nEND\nEND", "a.con": "SINGLE BRANCH IN SYSTEM A"}
    texts["a.mon"] = "MONITOR BRANCHES IN SUBSYSTEM A\nMONITOR VOLTAGE LIMIT ALL BUSES"
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    sub, con, mon = (tmp_path / name for name in texts)
    grid = gridrank.read("ieee118")
    ends = np.array([grid.branches.from_bus, grid.branches.to_bus]) <= 30
    screened = gridrank.screen(grid, subsystems=sub, contingencies=con, monitor_file=mon)
    assert len(screened) == screened.rated_branches == ends.all(axis=0).sum()
    assert any("leaves out the voltages" in note for note in screened.notes)
    flags = ["--outage-subsystem", "a", "--monitor-file", mon, "--format", "csv"]
    done = command.gridrank("screen", "ieee118", "--subsystems", sub, *flags)
    assert len(done.stdout.splitlines()) - 1 == ends.any(axis=0).sum()


def test_an_upload_is_text_and_its_name_is_never_opened(tmp_path):
    path = tmp_path / "a.sub"
    path.write_text("SUBSYSTEM A AREA 1 END")
    assert read_subsystems(GRID, upload("SYSTEM A AREA 3 END", str(path))).named("A")[4]
    with pytest.raises(InputError, match="defines no subsystem"):
        read_subsystems(GRID, upload(str(path)))
    with pytest.raises(OptionError, match="given as a path"):
        read_subsystems(GRID, {"filename": str(path)})
