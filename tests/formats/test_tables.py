"""CSV, Excel, JSON and pandas."""

import csv
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pypower.api import case30

import gridload
from gridload.errors import InputError, OptionError
from gridload.formats import read_bytes
from gridrank.powerflow.dc.flow import dc_flows_mw
from tests.formats.support import assert_same_grid, pypower_flows_mw, read_text, refusal, zipped

HEADER = "from_bus,to_bus,circuit,x,flow_mw,rating_mva,in_service"
ROWS = "成都,绵阳,1,0.05,120.5,1200,1\n绵阳,A站,1,0.125,-40,300,1\n成都,A站,B,0.2,0,300,0\n"
CLEAN = f"{HEADER}\n{ROWS}"
WESTERN = CLEAN.replace("成都", "Größe").replace("绵阳", "São João").replace("A站", "CONCEIÇÃO")
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def test_branches_alone_suffice():
    grid = read_text(CLEAN, "lines.csv")
    assert (grid.name, grid.source_format, grid.notes) == ("lines", "tables", ())
    assert grid.buses.id.tolist() == ["成都", "绵阳", "A站"]
    assert grid.branches.circuit.tolist() == ["1", "1", "B"]
    assert grid.branches.x_pu.tolist() == [0.05, 0.125, 0.2]
    assert grid.branches.flow_mw.tolist() == [120.5, -40, 0]
    assert grid.branches.in_service.tolist() == [True, True, False]
    least = read_text("from_bus,to_bus\n2,1\n1,2\n")
    assert (least.buses.id.tolist(), least.branches.circuit.tolist()) == ([2, 1], ["1", "2"])
    assert np.isnan(least.branches.x_pu).all()


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS.replace("1200", "1.200"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1200", "1\u202f200").replace("-40", "−40"),
        f"Lines, as of May\n\n,,,\n{HEADER}\n\n,,,,,,\n{ROWS},,,,,,\n",
        "".join(f",{line},,\n" for line in CLEAN.splitlines()),
        "From Bus,TO BUS,Ckt,X (p.u.),MW Flow,Rate A,Status\n" + ROWS,
        "fbus,tbus,ckt,BR_X,PF,rateA,BR_STATUS\n" + ROWS,
        "bus0,bus1,circuit,x,p0,s_nom,active\n" + ROWS,
        "Bus 1,Bus 2,circuit,reactance,flow,limit,closed\n" + ROWS,
        f"{HEADER}\n,,-,[p.u.],MW,MVA,\n{ROWS}",
        CLEAN.replace("绵阳,A", "绵阳\u200b,A").replace("B,", "B\0\0,"),
        f"{HEADER}\n--,--,-,-,-,-,\n{ROWS}",
        "首端,末端,回路,电抗,有功,容量,状态\n" + ROWS,
        CLEAN.replace(",1\n", ",TRUE\n").replace(",0\n", ",Out of service\n"),
    ],
    ids=range(21),
)
def test_tables_as_people_save_them(text):
    grid = read_text(text)
    assert grid.notes == ()
    assert_same_grid(grid, read_text(CLEAN))


@pytest.mark.parametrize(
    ("text", "encoding", "inferred"),
    [
        *(
            (CLEAN, name, None)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
        ),
        (CLEAN, "gbk", "GBK"),
        (WESTERN, "cp1252", "Windows-1252"),
        (
            CLEAN.replace("成都", "Größe").replace("绵阳", "B").replace("站", ""),
            "cp1252",
            "Windows-1252",
        ),
    ],
    ids=range(8),
)
def test_encodings(text, encoding, inferred):
    grid = read_bytes(text.encode(encoding))
    assert_same_grid(grid, read_text(text))
    assert [inferred in note and "--encoding" in note for note in grid.notes] == [True] * bool(
        inferred
    )


def test_a_stray_byte_does_not_spoil_the_rest_of_utf_8():
    grid = read_bytes(
        CLEAN.encode() + "Café,成都,1,1,1,1,1\n".encode().replace("é".encode(), b"\xe9")
    )
    assert grid.buses.id.tolist() == ["成都", "绵阳", "A站", "Café"]
    assert "UTF-8 with some Windows-1252" in grid.notes[0]


def test_the_encoding_option_settles_the_rest():
    data = "from,to\nМосква,Тверь\n".encode("cp1251")  # noqa: RUF001
    grid = read_bytes(data, encoding="cp1251")
    assert (grid.buses.id.tolist(), grid.notes) == (["Москва", "Тверь"], ())
    assert "line 2: the bytes cc are not utf-8 text" in refusal(data, encoding="utf-8")


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "rot13"},
        {"impedance_unit": "siemens"},
        {"base_mva": 0},
        {"columns": {"colour": "x"}},
    ],
)
def test_wrong_options(options):
    with pytest.raises(OptionError):
        read_text(CLEAN, **options)


def test_users_map_their_own_columns():
    text = "Von,Nach,Kreis,Blind,x\na,b,K,0.5,9\n"
    assert "--column from_bus=HEADER --column to_bus=HEADER" in refusal(text)
    grid = read_text(text, columns={"from_bus": "von", "branches.to_bus": "Nach", "x": "Blind"})
    assert grid.branches.x_pu.tolist() == [0.5]
    assert grid.notes == ("Columns that are not used (--column maps one): Kreis, x.",)
    assert "'Start', but no table" in refusal(CLEAN, columns={"name": "Start"})
    assert "'rate' and 'limit' could both be rating_mva" in refusal("from,to,rate,limit\n1,2,3,4\n")


def test_ohms_or_per_unit():
    def x_pu(text, **options):
        return read_text(text, **options).branches.x_pu.tolist()

    unstated = "from,to,x,kV\n1,2,40,200\n2,3,20,100\n"
    assert "looks more like ohms than per unit. Give --impedance-unit" in refusal(unstated)
    assert x_pu(unstated, impedance_unit="ohm") == [0.1, 0.2]
    assert x_pu(unstated, impedance_unit="ohm", base_mva=50) == [0.05, 0.1]
    assert x_pu(unstated, impedance_unit="pu") == [40, 20]
    assert x_pu(unstated.replace("x", "X [Ω]")) == [0.1, 0.2]
    assert x_pu(unstated.replace("x", "X (%)")) == [0.4, 0.2]
    assert x_pu(unstated.replace("kV\n", "kV\n,,ohm,kV\n")) == [0.1, 0.2]
    assert "line 2: " in refusal("from,to,rating\n,,kW\n1,2,3\n")
    assert "--impedance-unit" in read_text("from,to,x\n1,2,40\n").notes[0]
    without_kv = "from,to,x_ohm\n1,2,40\n"
    assert "needs the voltage. Add a base_kv column" in refusal(without_kv)
    assert x_pu(without_kv, impedance_unit="pu") == [40]


def test_a_fraction_or_thousands():
    text = "from;to;rating\n1;2;1.200\n"
    assert "line 2: rating is '1.200', which may be a fraction or thousands" in refusal(text)
    assert read_text(text, decimal="comma").branches.rating_mva[0] == 1200
    assert read_text(text, decimal="point").branches.rating_mva[0] == 1.2


def test_ids_keep_their_spelling():
    assert read_text("from,to\n007,7\n").buses.id.tolist() == ["007", "7"]
    assert read_text("from,to\n1.0,2\n2.0,3\n").buses.id.tolist() == [1, 2, 3]
    assert read_text("from,to\n1.10,1.1\nNA,null\n").buses.id.tolist() == [
        "1.10",
        "1.1",
        "NA",
        "null",
    ]


def test_empty_cells_that_change_the_answer_are_noted():
    grid = read_text("from,to,circuit,status,rating\n1,2,,,n/a\n1,2,,1,\n")
    assert grid.notes == ("Empty cells of status were taken as true: line 2.",)
    assert grid.branches.circuit.tolist() == ["1", "2"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2,0.1,1\n\n2,3,NaN,1\n", "line 4: x is 'NaN', but must be a finite number"),
        ("1,2,inf,1\n", "line 2: x is 'inf'"),
        ("1,2,1_0,1\n", "line 2: x is '1_0'"),
        ("1,2,0.1,maybe\n", "line 2: status is 'maybe'"),
        ("1,2,0.1,1\n2,,0.1,1\n", "line 3: to_bus is ''"),
        (
            "1,2,0.1,1\n2,3,0.",
            "line 3: the row has 3 cells, but the header has 4. The file is cut off",
        ),
        ("1,2,0,1,1\n", "line 2: the row has 5 cells"),
        ('1,2,0.1,1\n"2,3,0.1,1\n3,4,0.1,1\n', "line 3: a quote is not closed"),
        (
            '1,2,0.1,1\n2,3,"0,1",1\n',
            "line 3: x is '0,1', but must be a finite number with a decimal point",
        ),
        ("", "line 1: there are no branches"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(rows, message):
    assert refusal(f"from_bus,to_bus,x,status\n{rows}", "a.csv").startswith(f"a.csv, {message}")


def case30_tables():
    case = case30()
    headers = {
        "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV",
        "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
        "gen": "bus Pg Qg Qmax Qmin Vg mBase status",
    }
    return {
        name: [header.split(), *case[name][:, : len(header.split())].tolist()]
        for name, header in headers.items()
    }


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def as_workbook(tables):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["Read me first"])
    for title, rows in tables.items():
        sheet = workbook.create_sheet(title)
        for row in [["A title"], [], *rows]:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


def as_records(tables):
    return {
        name: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        for name, rows in tables.items()
    }


def in_folder(tables, folder):
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text(as_csv(rows))
    return gridload.read(folder)


@pytest.mark.parametrize(
    "read",
    [
        in_folder,
        lambda tables, _: read_bytes(zipped({f"my/{n}.csv": as_csv(t) for n, t in tables.items()})),
        lambda tables, _: read_bytes(as_workbook(tables)),
        lambda tables, _: read_bytes(as_workbook(dict(zip("abc", tables.values(), strict=True)))),
        lambda tables, _: read_text(json.dumps(as_records(tables))),
        lambda tables, _: gridload.read(
            {n: pd.DataFrame(t) for n, t in as_records(tables).items()}
        ),
    ],
    ids=["folder", "zip", "workbook", "unnamed sheets", "json", "pandas"],
)
def test_tables_of_every_kind_give_pypowers_flows(read, tmp_path):
    grid = read(case30_tables(), tmp_path)
    assert grid.buses.id.tolist() == list(range(1, 31))
    np.testing.assert_allclose(dc_flows_mw(grid), pypower_flows_mw(case30()), atol=1e-6)


def test_errors_in_a_folder_name_the_right_file(tmp_path):
    tables = case30_tables()
    tables["branch"][3][1] = 31
    with pytest.raises(InputError, match=r"branch\.csv, line 4: unknown bus 31"):
        in_folder(tables, tmp_path)
    assert "sheet branch, row 6: unknown bus 31" in refusal(as_workbook(tables))
    assert "branch, row 3: unknown bus 31" in refusal(json.dumps(as_records(tables)))
    tables["bus"][5][0] = 2
    with pytest.raises(InputError, match=r"bus\.csv, line 6: duplicate bus 2"):
        in_folder(tables, tmp_path)


def test_lines_transformers_and_loads_may_have_tables_of_their_own(tmp_path):
    tables = {
        "nodes": [["node", "Pg"], ["a", 30], ["b", 0], ["c", 0]],
        "lines": [["from", "to", "x"], ["a", "b", 0.1]],
        "transformers": [["hv_bus", "lv_bus", "x", "rating"], ["b", "c", 0.2, 50]],
        "loads": [["bus", "MW", "status"], ["c", 10, 1], ["c", 20, 1], ["b", 5, 0]],
        "ranking": [["rank", "from_bus", "to_bus"], [1, "a", "b"]],
    }
    grid = in_folder(tables, tmp_path)
    assert grid.branches.kind.tolist() == ["line", "transformer"]
    assert grid.injection_mw.tolist() == [30, 0, -30]
    assert "Tables that were skipped: ranking." in grid.notes


def test_a_copy_of_a_table_never_doubles_the_grid():
    grid = read_bytes(zipped({"lines.csv": CLEAN, "lines (1).csv": CLEAN}))
    assert (len(grid.branches), grid.notes) == (3, ("Tables that were skipped: lines (1).",))
    for names in (("lines_a.csv", "lines_b.csv"), ("a.csv", "b.csv")):
        assert "could be the branches" in refusal(zipped(dict.fromkeys(names, CLEAN)))
    assert "several folders" in refusal(zipped({"a/lines.csv": CLEAN, "b/lines.csv": CLEAN}))


def test_a_formula_that_was_never_worked_out_is_noted():
    grid = read_bytes(as_workbook({"lines": [["from", "to", "rating"], [1, 2, "=10*3"]]}))
    assert "never worked out" in grid.notes[0]


def test_json_grids():
    branch = {"from_bus": 1, "to_bus": "b", "x": 0.1}
    text = json.dumps({"name": "mine", "base_mva": 50, "buses": [], "branches": [branch]})
    grid = read_text(text)
    assert (grid.name, grid.base_mva, grid.buses.id.tolist()) == ("mine", 50, ["1", "b"])
    assert "branches, row 1: x is 'nan'" in refusal(text.replace("0.1", "NaN"))
    assert "branches, row 1: x is 'True'" in refusal(text.replace("0.1", "true"))
    assert "branches, row 1: " in refusal(text.replace("0.1", "[0.1]"))
    assert "base_mva is '-1'" in refusal(text.replace("50", "-1"))
    assert "line 1: the JSON is cut off" in refusal(text[:-5])
    assert "half of a character" in refusal(text.replace("mine", "\\ud800"))
    assert "no table" in refusal(json.dumps([{f"key{n}": 1} for n in range(99)]))
    assert "nested too deeply" in refusal('[{"a":' * 100_000)
    assert 'needs "branches"' in refusal('{"buses": [{"id": 1}]}')


def test_a_frame_of_branches_and_a_named_index():
    branches = pd.DataFrame({"From Bus": [1, 2], "To Bus": [2, 3], "rating": [np.nan, 5.0]})
    assert gridload.read(branches).branches.rating_mva.tolist() == [0, 5]
    buses = pd.DataFrame({"Pd": [0, 1.5, 2]}, index=pd.Index([3, 2, 1], name="bus"))
    assert gridload.read({"buses": buses, "lines": branches}).buses.id.tolist() == [3, 2, 1]
