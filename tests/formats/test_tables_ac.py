"""What tables mean in AC: bus types, set points, units, ANDES's layout, and old workbooks."""

import io
import json
import sys
import zipfile

import numpy as np
import pytest
import xlwt
from numpy.testing import assert_allclose
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from gridload.errors import LimitError, MissingExtraError
from gridload.formats import read_bytes
from gridload.formats.limits import Limits
from gridload.formats.reading import read_limited
from gridload.formats.sources import bytes_source
from tests.formats.support import assert_same_grid, read_text, refusal, row_of, zipped
from tests.formats.test_tables import as_csv, as_records, as_workbook, case30_tables

TRIANGLE = "from,to,x\n1,2,0.1\n2,3,0.1\n1,3,0.1\n"


def grid_of(**tables):
    return read_bytes(
        zipped({f"{n}.csv": text for n, text in ({"lines": TRIANGLE} | tables).items()})
    )


def control(grid):
    units = grid.generators
    return list(zip(units.bus, units.holds_voltage, units.voltage_pu, strict=True))


@pytest.mark.parametrize(
    "tables",
    [
        {"buses": "id,type,Vm\n1,3,1.04\n2,2,1.03\n3,1,1\n", "gens": "bus,Pg\n1,40\n2,40\n3,10\n"},
        {"buses": "id,type,Vm,Pg,Qg\n1,3,1.04,40,0\n2,2,1.03,40,0\n3,1,1,10,2\n"},
        {"buses": "id,type,V (pu),Qg\n1,Swing bus,1.04,\n2,P-V,1.03,\n3,Load,1,2\n"},
        {"buses": "id,类型,Vm,Vset,Pg\n1,平衡节点,1.04,,\n2,PV节点,0.9,1.03,\n3,PQ,1,,10\n"},
        {"buses": "id,type,Vm,Pg\n1,1,1.04,0\n2,2,1.03,40\n3,0,1,10\n"},
        {
            "buses": "id,type,Vm\n1,3,1.04\n2,2,0.9\n3,2,1\n",
            "gens": "bus,Vg,AVR\n1,,\n2,1.03,\n3,,no",
        },
    ],
    ids=range(6),
)
def test_bus_types_and_voltages_settle_what_generators_hold(tables):
    grid = grid_of(**tables)
    assert control(grid) == [(1, True, 1.04), (2, True, 1.03), (3, False, 1.0)]
    assert grid.buses.is_slack.tolist() == [True, False, False]


def test_a_bus_table_gives_reactive_power_and_limits():
    unit = row_of(
        grid_of(buses="id,Pg,Qg,Qmin,Qmax,Pmax\n1,9,2,-5,6,20\n2,,,,,\n3,0,0,,,\n").generators, 0
    )
    assert [unit[name] for name in ("output_mvar", "min_mvar", "max_mvar", "max_mw")] == [
        2,
        -5,
        6,
        20,
    ]


def test_a_row_of_sums_is_no_bus():
    buses = "id,name,Pd\n1,,5\n2,,0\n3,Total,7\n"
    assert grid_of(buses=buses).buses.load_mw.sum() == 12
    for last in ("Total:,,12", "6,合计,12"):
        message = refusal(zipped({"lines.csv": TRIANGLE, "buses.csv": buses + last}))
        assert "buses.csv, line 5: this row looks like a total" in message


def test_a_remote_unit_takes_the_voltage_of_the_bus_that_it_holds():
    grid = grid_of(buses="id,Vm\n1,1.01\n2,1.02\n3,1.03\n", gens="bus,IREG\n1,3\n2,0\n")
    assert control(grid) == [(1, True, 1.03), (2, True, 1.02)]
    assert grid.regulated_bus_index.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        ({"buses": "id,type\n1,1\n2,3\n3,3\n"}, "as in textbooks it is the slack"),
        ({"buses": "id,type\n1,3\n2,PVQ\n3,1\n"}, "not known, and change nothing: PVQ"),
        ({"buses": "id,Pg\n1,5\n2,0\n3,0\n", "gens": "bus\n2\n"}, "buses are not used: Pg"),
        ({"gens": "bus,Vg\n2,225\n"}, "more like kV or percent, at bus: 2"),
        ({"lines": "from,to,type\n1,2,HVDC\n"}, "Read as AC lines: HVDC"),
        ({"lines": "from,to,,x\n1,2,0.3,1\n"}, "column 3 (no header)"),
        ({"lines": "from,to,B,B/2\n1,2,0.2,0.1\n"}, "maps one): B"),
        ({"lines": "from,to,x,b\n1,2,0.1,140\n"}, "more like microsiemens"),
        ({"lines": "from,to,Imax (A)\n1,2,600\n"}, "unrated without it: 1"),
        ({"buses": ""}, "empty, without even a header: buses"),
        ({"shunts": "bus,Mvar\n1,20\n"}, "skipped: shunts"),
    ],
)
def test_what_is_assumed_or_left_out_is_noted(tables, note):
    [found] = grid_of(**tables).notes
    assert note in found


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        *(
            (f"r,x,{b}", "0.01,0.1,0.02", {})
            for b in ("B/2 (pu)", "1/2 B", "½B", "Half line charging")
        ),
        *((f"r,x,B ({unit})", "0.01,0.1,100", {}) for unit in ("µS", "uS", "microsiemens")),
        ("r,x,B (mS)", "0.01,0.1,0.1", {}),
        ("r,x,B/2 (S)", "0.01,0.1,5e-5", {}),
        ("R (%),X (%),B (%)", "1,10,4", {}),
        ("r,x,b", "4,40,100", {"impedance_unit": "ohm"}),
        ("r,x,b", "4,40,1e-4", {"impedance_unit": "ohm"}),
        ("r,x,b (pu)", "4,40,0.04", {"impedance_unit": "ohm"}),
        ("r,X (ohm),b", "4,40,100", {}),
    ],
)
def test_charging_in_every_unit(header, cells, options):
    branches = read_text(f"from,to,kV,{header}\n1,2,200,{cells}\n", **options).branches
    assert_allclose([branches.r_pu, branches.x_pu, branches.b_pu], [[0.01], [0.1], [0.04]])


def test_conductance_line_shunts_and_currents():
    text = "from,to,kV,tap,G (uS),BI,BJ,GJ,Rating (A)\n1,2,200,2,100,-0.3,-0.2,0.01,1000\n"
    branch = row_of(read_text(text).branches, 0)
    names = ("from_g_pu", "from_b_pu", "to_g_pu", "to_b_pu", "rating_mva", "rated_in_amperes")
    assert [branch[name] for name in names] == pytest.approx(
        [0.005, -0.3, 0.03, -0.2, 346.41, 1], 1e-5
    )
    both = read_text("from,to,kV,rating,max_i_ka\n1,2,100,50,1\n1,2,100,,1\n").branches
    assert (both.rating_mva.round().tolist(), both.rated_in_amperes.tolist()) == (
        [50, 173],
        [False, True],
    )
    letters = read_text("from,to,kV,Rating (A),Rating (B)\n1,2,200,90,99\n").branches
    assert (letters.rating_mva[0], letters.rating_b_mva[0]) == (90, 99)


def test_tables_of_loads_and_shunts_are_summed_at_their_buses():
    grid = grid_of(
        loads="bus,MW,load_mw_impedance_share\n2,30,1\n2,10,0\n",
        shunts="bus,Gs,Bs,status\n3,1,20,1\n3,0,-5,1\n1,0,9,0\n",
    )
    assert grid.buses.load_mw_impedance_share.tolist() == [0, 0.75, 0]
    assert (grid.buses.shunt_mw.tolist(), grid.buses.shunt_mvar.tolist()) == ([0, 0, 1], [0, 0, 15])


@pytest.mark.parametrize("names", [("石桥", "太平", "小庄"), ("太平", "小庄", "小平")])
def test_gbk_that_is_partly_or_wholly_valid_utf_8(names):
    grid = read_bytes("from,to\n{0},{1}\n{1},{2}\n".format(*names).encode("gbk"))
    assert tuple(grid.buses.id) == names
    assert "read as GBK" in grid.notes[0]


@pytest.mark.parametrize(
    "names", [("Köln", "Göß"), ("Αθήνα", "Ρίο"), ("µΩ", "Łódź"), ("Омск", "Орел")]
)
def test_utf_8_is_not_taken_for_gbk(names):
    grid = read_text("from,to\n{},{}\n".format(*names))
    assert (tuple(grid.buses.id), grid.notes) == (names, ())


def rows_of(text):
    return [
        [
            float(cell) if cell[-1].isdigit() and cell[0] in "-0123456789" else cell
            for cell in line.split()
        ]
        for line in text.split(";")
    ]


ANDES = {
    "Bus": rows_of("uid idx Vn v0; 0 1 220 1; 1 2 220 1; 2 3 110 1; 3 4 110 1"),
    "Line": rows_of(
        "idx u bus1 bus2 Sn Vn1 Vn2 r x b g b1 g1 b2 g2 tap phi rate_a;"
        "L1 1 1 2 100 220 220 0.01 0.1 0.04 0.01 -0.1 0.02 -0.1 0.02 1 0 90;"
        "L2 0 1 2 100 220 220 0.01 0.1 0 0 0 0 0 0 1 0 90;"
        "T1 1 2 3 200 230 110 0.004 0.12 0.02 0.01 -0.03 0.01 -0.03 0.01 1.05 0.1 0"
    ),
    "Jumper": rows_of("idx bus1 bus2; J1 3 4"),
    "Slack": rows_of("idx bus Vn p0 v0 qmax qmin; G1 1 220 0 1.04 9 -9"),
    "PV": rows_of("idx bus Sn Vn p0 v0 qmax qmin; G2 2 500 220 0.3 1.02 9 -9"),
    "PQ": rows_of("idx u bus Vn p0 q0; D1 1 4 110 0.8 0.2; D2 0 3 110 5 5"),
    "Shunt": rows_of("idx bus Sn Vn g b; S1 3 50 100 0.02 0.3"),
    "GENROU": rows_of("idx bus gen; M1 1 G1"),
}
# ANDES 2.0's own solution, in per unit. It takes b1 and g1 for both ends, so they are alike here.
ANDES_VOLTAGES = [
    1.04 + 0j,
    1.01848815 - 0.05551469j,
    0.94164441 - 0.20362267j,
    0.94164441 - 0.20362267j,
]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(as_records(ANDES)).encode(),
        zipped({f"{name}.csv": as_csv(rows) for name, rows in ANDES.items()}),
    ],
    ids=["json", "csv"],
)
def test_andes_tables_balance_at_andes_solution(content):
    grid = read_bytes(content)
    branches, buses, voltage = grid.branches, grid.buses, np.array(ANDES_VOLTAGES)
    drawn = (buses.shunt_mw - 1j * buses.shunt_mvar) * abs(voltage) ** 2
    drawn += buses.load_mw + 1j * buses.load_mvar
    for row in np.flatnonzero(branches.in_service & (branches.kind != "switch")):
        line, start, end = row_of(branches, row), grid.from_index[row], grid.to_index[row]
        inner = voltage[start] / line["tap_ratio"] / np.exp(1j * np.radians(line["shift_deg"]))
        current = (inner - voltage[end]) / (line["r_pu"] + 1j * line["x_pu"])
        for side, bus, at, sign in (("from", start, inner, 1), ("to", end, voltage[end], -1)):
            shunt = line[f"{side}_g_pu"] - 1j * line[f"{side}_b_pu"]
            drawn[bus] += 100 * at * np.conj(sign * current + 0.5j * line["b_pu"] * at)
            drawn[bus] += 100 * shunt * abs(voltage[bus]) ** 2
    assert_allclose([drawn[1].real, abs(drawn[2] + drawn[3])], [30, 0], atol=1e-3)
    assert sorted(control(grid)) == [(1, True, 1.04), (2, True, 1.02)]
    assert (buses.is_slack.tolist(), branches.rating_mva[0]) == ([True, False, False, False], 90)
    assert [note.endswith("skipped: GENROU.") for note in grid.notes] == [True]


def test_buses_go_by_idx_and_not_by_uid_or_name():
    buses = "uid,idx,name,Vn\n0,1,Alder,220\n1,2,Birch,220\n"
    for more in ("", ",rating"):
        grid = grid_of(
            buses=buses, lines=f"uid,idx,bus1,bus2,x{more}\n0,L1,1,2,0.1{more and ',9'}\n"
        )
        assert (grid.buses.id.tolist(), grid.buses.base_kv[0]) == ([1, 2], 220)
        assert (grid.branches.x_pu[0], grid.branches.rating_mva[0]) == (0.1, 9 if more else 0)


def as_xls(tables):
    workbook, file = xlwt.Workbook(), io.BytesIO()
    workbook.add_sheet("empty")
    for title, rows in tables.items():
        sheet = workbook.add_sheet(title)
        for number, row in enumerate(rows, 2):
            for column, value in enumerate(row, 1):
                sheet.write(number, column, value)
    workbook.save(file)
    return file.getvalue()


def as_ods(tables):
    document, file = OpenDocumentSpreadsheet(), io.BytesIO()
    for title, rows in tables.items():
        document.spreadsheet.addElement(table := Table(name=title))
        for row in [[""], [""], *rows]:
            table.addElement(cells := TableRow())
            for value in row:
                is_text = isinstance(value, str)
                kind = (
                    {"valuetype": "string"} if is_text else {"valuetype": "float", "value": value}
                )
                cells.addElement(cell := TableCell(**kind if value != "" else {}))
                cell.addElement(P(text=str(value)))
    document.write(file)
    return file.getvalue()


@pytest.mark.parametrize(("save", "name"), [(as_xls, "a.xls"), (as_ods, "a.ods")])
def test_xls_and_ods_read_as_xlsx_does(save, name):
    tables = case30_tables()
    assert_same_grid(read_bytes(save(tables), name), read_bytes(as_workbook(tables)))
    with pytest.raises(LimitError, match="limit of 100 rows"):
        read_limited(bytes_source(name, save(tables | {"more": [[1]] * 50})), Limits(rows=100))
    tables["branch"][3][1] = 31
    assert "sheet branch, row 6: unknown bus 31" in refusal(save(tables), name)


def test_a_damaged_xls_or_a_missing_extra_is_named(monkeypatch):
    content = as_xls({"lines": [["from", "to"], [1, 2]]})
    assert "a.xls: the workbook is damaged" in refusal(content[:600], "a.xls")
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(MissingExtraError, match="spreadsheets"):
        read_bytes(content, "a.xls")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on a process's memory")
def test_an_ods_cell_that_stands_for_millions_takes_no_memory_here():
    book = zipfile.ZipFile(io.BytesIO(as_ods({"lines": [["from", "to"], [1, 2]]})))
    parts = {name: book.read(name) for name in book.namelist()}
    row = b'<table:table-row table:number-rows-repeated="90000"><table:table-cell office:value="1" '
    row += b'office:value-type="float" table:number-columns-repeated="1000"/></table:table-row>'
    parts["content.xml"] = parts["content.xml"].replace(b"</table:table>", row + b"</table:table>")
    with pytest.raises(LimitError, match="limit of 300 MB"):
        read_bytes(zipped(parts), "a.ods")
