import io

import numpy as np
import pytest
import scipy.io
from pypower.api import case57, case300

import gridload
from gridload.errors import LimitError
from gridload.formats import read_bytes
from gridload.formats.matpower.expressions import NotUnderstoodError, Workspace
from gridload.formats.matpower.literals import read_matrix, read_matrix_by_rows
from gridload.formats.matpower.statements import Statement
from gridrank.powerflow.dc.flow import dc_flows_mw
from tests.formats.support import (
    SAMPLES,
    assert_powsybl_agrees,
    assert_same_grid,
    edited,
    powerio_flows_mw,
    powsybl_network,
    pypower_flows_mw,
    read_text,
    refusal,
    row_of,
    sample,
)
from tests.support.cases import matpower_case

FIVE = sample("five.m")
NEXT_LINE = FIVE.count("\n") + 1
PACKAGED = sorted(path.stem for path in matpower_case("case9").parent.glob("case*.m"))


def test_what_matters_survives():
    grid = gridload.read(SAMPLES / "five.m")
    assert (grid.name, grid.source_format, grid.notes) == ("five", "matpower", ())
    assert grid.buses.id.tolist() == [10, 20, 30, 40, 55]
    assert grid.buses.name.tolist()[:2] == ["North; 50% [a]", "O'Hare"]
    assert grid.buses.area.tolist() == ["1", "1", "1", "2", "2"]
    assert grid.branches.circuit.tolist()[:3] == ["1", "2", "1"]
    assert grid.branches.flow_mw[:2].tolist() == [21.5, -19.1]
    assert grid.branches.tap_ratio.tolist() == [1, 1, 1, 1, 0.98, 1.02, 1, 1.01]
    assert grid.branches.rating_c_mva[0] == 140
    assert grid.generators.in_service.tolist() == [True, True, False]
    assert np.isnan(grid.generators.max_mvar[1])
    assert grid.injection_mw.tolist() == [122, 60, -92, -50.5, -40]


def test_an_open_transformer_stays_open():
    """pandapower issue 2179."""
    branches = read_text(FIVE).branches
    assert (branches.kind[-1], branches.in_service[-1]) == ("transformer", False)
    assert dc_flows_mw(read_text(FIVE))[-1] == 0


@pytest.mark.parametrize(
    ("name", "trait"),
    [
        ("case14", lambda grid: not grid.buses.base_kv.any()),  # pandapower issue 1877
        ("case24_ieee_rts", lambda grid: (grid.branches.circuit == "2").any()),
        ("case300", lambda grid: grid.buses.id.max() == 9533),  # MATPOWER issue 127
    ],
)
def test_dc_flows_equal_pypowers(name, trait):
    grid = gridload.read(matpower_case(name))
    assert trait(grid)
    expected = powerio_flows_mw(matpower_case(name).read_text(), "matpower")
    np.testing.assert_allclose(dc_flows_mw(grid), expected, atol=1e-6)


def test_every_packaged_case_opens_with_nothing_skipped():
    assert len(PACKAGED) > 70
    for name in PACKAGED:
        grid = gridload.read(matpower_case(name))
        assert bool(grid.notes) == (name in ("case_RTS_GMLC", "case_SyntheticUSA")), name
        assert all("DC line" in note for note in grid.notes), name
        assert grid.live_branches.any(), name


def test_distribution_cases_are_rescaled():
    feeder = gridload.read(matpower_case("case33bw"))
    assert feeder.buses.load_mw.sum() == pytest.approx(3.715)
    assert feeder.branches.r_pu[0] == pytest.approx(0.0922 / (12.66**2 / 10))
    loads = gridload.read(matpower_case("case141")).buses
    assert loads.load_mw.sum() / np.hypot(loads.load_mw, loads.load_mvar).sum() == pytest.approx(
        0.85
    )
    assert gridload.read(matpower_case("case533mt_hi")).base_mva == 50 / 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1 -2, 3 - 4, 5-6 +7]", [[1, -2, -1, -1, 7]]),
        ("-2^2 + 2^-1 * 3", [[-2.5]]),
        ("2^3^2", [[64]]),
        ("[12/sqrt(9) (1 + 1)*2; 1e2 .5D1]", [[4, 4], [100, 5]]),
        ("[1 2; 3 4] .* [2 2; 1 0] > 2", [[0, 1], [1, 0]]),
        ("1./[2 4]", [[0.5, 0.25]]),
        ("2:1+3", [[2, 3, 4]]),
    ],
)
def test_arithmetic_is_matlabs(text, expected):
    assert Workspace(100).evaluate(text).tolist() == expected


@pytest.mark.parametrize(
    "text", ["[1 2] * [1 2]", "[1 2]'", "system('ls')", "1:1e12", "1:2:9", "(" * 500, "1 +", ""]
)
def test_what_is_not_plain_arithmetic_is_not_guessed(text):
    with pytest.raises(NotUnderstoodError):
        Workspace(100).evaluate(text)


def test_the_fast_table_reader_equals_the_plain_one():
    values = np.random.default_rng(1).normal(size=(40, 7)) * 10.0 ** np.arange(-3, 4)
    ends = [";\n", "\n", "; ", ",\n\n"]
    rows = (", ".join(map(repr, row)) + ends[n % 4] for n, row in enumerate(values.tolist()))
    arguments = (Statement("".join(rows), 1), "m", Workspace(0), "")
    assert read_matrix(*arguments).tolist() == read_matrix_by_rows(*arguments).tolist()
    assert read_matrix(*arguments).tolist() == values.tolist()


@pytest.mark.parametrize(
    ("statements", "load_mw"),
    [
        ("mpc.bus(:, 3) = mpc.bus(:, 3) * 2;", [0, 40, 180, 120, 80]),
        ("define_constants; mpc.bus(end, PD) = 1, mpc.bus(1:2, PD) = [7; 8]", [7, 8, 90, 60, 1]),
        ("k = find(mpc.bus(:, 7) == 2); mpc.bus(k, 3) = 0;", [0, 20, 90, 0, 0]),
        ("old = mpc.bus; mpc.bus(:, 3) = 0; mpc.bus(2, 3) = old(3, 3);", [0, 90, 0, 0, 0]),
        (
            "if 0\n mpc.bus(1, 3) = 1;\nelseif 1\n mpc.bus(1, 3) = 2;\n"
            "else\n mpc.bus(1, 3) = 3;\nend",
            [2, 20, 90, 60, 40],
        ),
        (
            "mpc.bus(end + 1, :) = [60 1 5 ...  a comment\n 0 0 0 1 1 0 115 1 1.1 0.9];",
            [0, 20, 90, 60, 40, 5],
        ),
        ("%{\nmpc.bus(:, 3) = 0;\n%}\nreturn\nmpc.bus(:, 3) = 0;", [0, 20, 90, 60, 40]),
        (
            "mpc.gencost = [1 2; 3]; mpc.gencost(:, 1) = what(1); disp('a = 1');",
            [0, 20, 90, 60, 40],
        ),
    ],
)
def test_statements_after_the_tables_are_applied(statements, load_mw):
    grid = read_text(FIVE + statements)
    assert grid.buses.load_mw.tolist() == load_mw
    assert not any("NOT applied" in note for note in grid.notes)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "for k = 1:5, mpc.bus(k, 3) = 0; end",
        "for k = 1:5 mpc.bus(k, 3) = 0; end",
        "switch 1, case 1 mpc.bus(:, 3) = 0; end",
        "add_winter_loads;",
        "factor = 2; factor = rand(); mpc.bus(:, 3) = factor;",
        "if exist('x'), mpc.bus(:, 3) = 0; end",
        "if exist('x') mpc.bus(:, 3) = 0; end",
        "[mpc.bus, other] = deal(1, 2);",
        "mpc.bus(:, 3) *= 2;",
        "mpc.('bus')(1, 3) = 2;",
        "mpc.bus(2e9, 2e9) = 1;",
        "eval('mpc.bus(:, 3) = 0');",
    ],
)
def test_a_change_that_is_not_understood_is_named_by_its_line(statement):
    grid = read_text(FIVE + statement)
    [note] = grid.notes
    assert f"NOT applied: line {NEXT_LINE} " in note
    assert_same_grid(grid, read_text(FIVE))


def test_nothing_is_executed(tmp_path):
    mark = tmp_path / "mark"
    grid = read_text(
        f"{FIVE}system('touch {mark}');\n!touch {mark}\nmpc.baseMVA = unix('touch {mark}');"
    )
    assert not mark.exists()
    assert f"line {NEXT_LINE + 2} " in grid.notes[0]


def test_other_struct_names_and_version_1():
    assert_same_grid(read_text(FIVE.replace("mpc", "s")), read_text(FIVE))
    first = edited(FIVE, ("mpc = five", "[baseMVA, bus, gen, branch] = five")).replace("mpc.", "")
    assert_same_grid(read_text(first), read_text(FIVE))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\t40\t55\t0.03", "\t40\t56\t0.03", "line 24: unknown bus 56"),
        ("\t55\t1\t40", "\t20\t1\t40", "line 10: duplicate bus 20"),
        ("0.02\t0.12", "0.02\tNaN", "line 21: BR_X in mpc.branch is NaN"),
        ("\t90\t30\t2", "\tnan\t30\t2", "line 8: PD in mpc.bus is NaN"),
        ("\t90\t30\t2", "\t9O\t30\t2", "line 8: mpc.bus holds '9O', which is not a number"),
        (
            "\t90\t30\t2",
            "\t30\t2",
            "line 8: this row of mpc.bus has 12 numbers, but others have 13",
        ),
        ("\t30\t1\t90", "\t30.5\t1\t90", "line 8: BUS_I in mpc.bus is 30.5"),
        ("\t20\t80", "\t21\t80", "line 14: unknown bus 21"),
        (FIVE[FIVE.index("\t40\t55") :], "\t40\t5", "line 17: the file is cut off"),
        (
            FIVE[FIVE.index("mpc.version") :],
            "mpc = loadcase('case9');",
            "line 3: the case is made by",
        ),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(old, new, message):
    assert refusal(edited(FIVE, (old, new)), "five.m").startswith(f"five.m, {message}")


def saved(variables, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    return file.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("in_struct", [False, True])
def test_mat_files_give_pypowers_flows(compressed, in_struct):
    case = case300()
    names = np.array([f"母线 {row}" for row in range(300)], dtype=object)
    fields = case | {"bus_name": names, "order": {"a": {"b": {"c": 1}}}}
    grid = read_bytes(saved({"mpc": fields} if in_struct else fields, do_compression=compressed))
    assert (grid.source_format, grid.buses.name[299]) == ("mat", "母线 299")
    np.testing.assert_allclose(dc_flows_mw(grid), pypower_flows_mw(case), atol=1e-6)


@pytest.mark.xdist_group("powsybl")
def test_source_ids_are_powsybls(tmp_path):
    case = case57()
    case["bus"][:, 9] = 115
    case["branch"][0, 8] = 1
    path = tmp_path / "case.mat"
    path.write_bytes(saved({"mpc": case}))
    assert_powsybl_agrees(gridload.read(path), powsybl_network(path))


def test_bad_mat_files():
    case = case300()
    case["branch"][4, 1] = 99999
    assert "mpc.branch, row 5: unknown bus 99999" in refusal(saved({"mpc": case}))
    assert "cut off" in refusal(saved({"mpc": case})[:5000])
    assert "-v7" in refusal(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(400))
    with pytest.raises(LimitError):
        read_bytes(
            saved({"bus": np.zeros((999, 999))}, do_compression=True), max_unpacked_bytes=10**6
        )


def harbour(generators="", links=""):
    return read_text(
        "mpc.baseMVA = 100;\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0; 2 2 0 0 0 0 1 1 0; 3 1 90 30 0 0 1 1 0];\n"
        "mpc.branch = [1 2 .01 .1 0 0 0 0 0 0 1; 2 3 .01 .1 0 0 0 0 0 0 1];\n"
        f"mpc.gen = [{generators or '1 90 0 100 -100 1.02 100 1'}];\nmpc.dcline = [{links}];\n",
        "a.m",
    )


@pytest.mark.parametrize(("stated_mw", "note_count"), [(0, 0), (48, 0), (45, 1)])
def test_a_dc_line_delivers_pf_less_its_losses_and_holds_voltage(stated_mw, note_count):
    grid = harbour(links=f"2 3 1 50 {stated_mw} 0 0 1.01 1.03 0 100 -50 40 -30 Inf 1 0.02")
    link = row_of(grid.hvdc_links, 0)
    assert (link["delivered_mw"], len(grid.notes)) == (48, note_count)
    control = [
        link[f"from_{name}"] for name in ("holds_voltage", "voltage_pu", "min_mvar", "max_mvar")
    ]
    assert control == [True, 1.01, -50, 40]
    assert (link["to_voltage_pu"], np.isnan(link["to_max_mvar"])) == (1.03, True)


def test_a_dc_line_leaves_a_bus_to_generators_with_another_set_point():
    grid = harbour(links="1 3 1 50 0 7 0 1 1.03 0 100 -50 40 -30 30 0 0")
    assert (grid.hvdc_links.from_holds_voltage[0], grid.hvdc_links.to_holds_voltage[0]) == (0, 1)
    assert grid.notes[0].endswith("at bus: 1.")


def test_the_last_generator_in_service_sets_the_voltage_of_its_bus():
    grid = harbour("1 9 0 9 -9 1.02 100 1; 1 9 0 9 -9 1.04 100 1; 1 9 0 9 -9 1.06 100 0")
    assert grid.generators.voltage_pu.tolist() == [1.04, 1.04, 1.06]
    assert grid.notes[0].endswith("at bus: 1.")


def test_a_capability_curve_is_taken_at_the_units_output():
    unit = "1 {} 0 50 -50 1 100 1 100 0 {}".format
    curve = "0 100 -40 80 -20 20"
    grid = harbour(
        ";".join([unit(25, curve), unit(75, curve), unit(75, "0 " * 6), unit(400, curve)])
    )
    assert grid.generators.min_mvar.tolist() == [-35, -25, -50, -50]
    assert grid.generators.max_mvar.tolist() == [50, 35, 50, 50]
    assert grid.notes[0].endswith("row: 4.")
