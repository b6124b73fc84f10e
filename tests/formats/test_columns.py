"""Every column of the model survives `convert`, and the first release's tables still open."""

import numpy as np

from gridload import Branches, Buses, Generators, Grid, HvdcLinks, read
from gridload.formats.tables.writing import foreign_tables, write_tables
from gridload.table import FlagColumn, NumberColumn
from tests.formats.support import assert_same_grid

FIRST_RELEASE = {
    "buses": "row,id,name,in_service,is_slack,is_star,base_kv,area,load_mw,load_mvar,shunt_mw,"
    "shunt_mvar,voltage_pu,angle_deg,min_voltage_pu,max_voltage_pu,longitude_deg,latitude_deg\n"
    "1,1,,true,true,false,110,,0,0,0,0,1,0,,,,\n2,2,,true,false,false,110,,5,1,0,0,1,0,,,,\n",
    "branches": "row,from_bus,to_bus,circuit,name,kind,in_service,x_pu,r_pu,b_pu,tap_ratio,"
    "shift_deg,rating_mva,rating_b_mva,rating_c_mva,flow_mw,source_id\n"
    "1,1,2,1,,line,true,0.1,0,0,1,0,9,0,0,0,\n",
    "generators": "row,bus,id,name,in_service,output_mw,output_mvar,min_mw,max_mw,min_mvar,"
    "max_mvar,holds_voltage,voltage_pu,source_id\n1,1,1,,true,5,0,,,,,true,1,\n",
    "hvdc_links": "row,from_bus,to_bus,name,in_service,sent_mw,delivered_mw,from_mvar,to_mvar\n",
}


def without_defaults(kind, **given):
    """Two rows, of which the first has no number or flag at its default."""
    columns = {}
    for position, (name, column) in enumerate(kind.schema.items(), 1):
        if isinstance(column, NumberColumn):
            columns[name] = [position / 64, column.default]
        elif isinstance(column, FlagColumn):
            columns[name] = [not column.default, column.default]
    return kind(**columns | given)


def test_every_column_is_written_and_read_back(tmp_path):
    ends = {"from_bus": [1, 2], "to_bus": [2, 1], "source_id": ["a ", ""]}
    grid = Grid(
        without_defaults(Buses, id=[1, 2]),
        without_defaults(Branches, **ends),
        without_defaults(Generators, bus=[1, 2], regulated_bus=["2", ""]),
        without_defaults(HvdcLinks, **ends),
    )
    write_tables(grid, tmp_path)
    again = read(tmp_path)
    assert again.notes == ()
    assert_same_grid(again, grid)


def test_the_first_releases_tables_open_and_may_be_replaced(tmp_path):
    for name, text in FIRST_RELEASE.items():
        (tmp_path / f"{name}.csv").write_text(text)
    grid = read(tmp_path)
    assert (grid.notes, foreign_tables(tmp_path)) == ((), [])
    assert np.array_equal(grid.regulated_bus_index, [0])
    for path in write_tables(grid, tmp_path)[:4]:  # GSQL loads by position
        assert path.read_text().startswith(FIRST_RELEASE[path.stem].partition("\n")[0] + ",")
