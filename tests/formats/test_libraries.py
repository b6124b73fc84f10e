"""pandapower, PyPSA and CGMES."""

import json
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

import gridload
from gridload.errors import MissingExtraError
from gridload.formats import read_bytes
from gridload.formats.notes import Notes
from gridload.formats.powsybl.network import grid_of_network
from gridrank.powerflow.dc.flow import dc_flows_mw
from tests.formats.support import (
    SAMPLES,
    assert_powsybl_agrees,
    assert_same_grid,
    read_text,
    refusal,
    zipped,
)

with_pandapower = pytest.mark.xdist_group("pandapower")
with_powsybl = pytest.mark.xdist_group("powsybl")


@pytest.fixture(scope="module")
def solved_net():
    """A meshed net with one of everything that moves active power."""
    import pandapower as pp

    net = pp.create_empty_network("meshed", sn_mva=10)
    for index, kv in {3: 110, 4: 110, 5: 110, 6: 110, 7: 20, 8: 20, 9: 10}.items():
        pp.create_bus(net, kv, f"Bus {index}", index, geodata=(7 + index / 10, 48))
    pp.create_ext_grid(net, 3)
    pp.create_gen(net, 4, 30, scaling=0.9)
    pp.create_sgen(net, 8, 4)
    pp.create_storage(net, 7, 2, 10)
    pp.create_motor(net, 9, 1, 0.9, efficiency_percent=80)
    pp.create_ward(net, 5, 3, 1, 0.5, 0.1)
    pp.create_shunt(net, 5, 2, 0.2, step=2, max_step=3)
    pp.create_loads(net, [6, 7, 8, 9, 9], [25, 18, 12, 6, 99], in_service=[True] * 4 + [False])
    for start, end, parallel in ((3, 4, 1), (3, 5, 2), (4, 6, 1), (4, 5, 1), (7, 8, 1)):
        pp.create_line(net, start, end, 4 + end, "149-AL1/24-ST1A 110.0", parallel=parallel)
    pp.create_impedance(net, 3, 6, 0.01, 0.3, 100)
    pp.create_switch(net, 5, 6, "b")
    pp.create_switch(net, 3, 4, "b", closed=False)
    pp.create_switch(net, 5, 3, "l", closed=False)
    net.line.loc[3, "c_nf_per_km"] = 0  # or its charging current would be a small load here
    pp.create_transformer(net, 5, 7, "40 MVA 110/20 kV", tap_pos=3)
    pp.create_transformer(net, 4, 7, "40 MVA 110/20 kV", in_service=False)
    pp.create_transformer(net, 6, 8, "25 MVA 110/20 kV", tap_pos=-2)
    net.trafo.loc[2, ["tap_side", "tap_step_degree"]] = "lv", 40.0
    for at_star in (False, True, False):
        pp.create_transformer3w(
            net, 4, 8, 9, "63/25/38 MVA 110/20/10 kV", tap_pos=2, tap_at_star_point=at_star
        )
    net.trafo3w[["shift_mv_degree", "tap_step_degree"]] = 150.0, 0.0
    pp.create_switch(net, 8, 2, "t3", closed=False)
    pp.create_dcline(net, 3, 6, 10, 2, 0.5, 1, 1)
    pp.rundcpp(net)
    return net


@with_pandapower
@pytest.mark.parametrize("as_json", [False, True])
def test_pandapower_nets_give_pandapowers_flows(solved_net, as_json):
    import pandapower as pp

    grid = read_text(pp.to_json(solved_net)) if as_json else gridload.read(solved_net)
    assert (grid.name, grid.source_format) == ("meshed", "pandapower")
    assert grid.buses.id[:7].tolist() == [3, 4, 5, 6, 7, 8, 9]
    assert (grid.buses.name[0], grid.buses.longitude_deg[0]) == ("Bus 3", 7.3)
    assert grid.branches.rating_mva[1] == pytest.approx(0.47 * 110 * 3**0.5)
    idle = grid.branches.source_id[~grid.branches.in_service].tolist()
    assert idle == ["line 3", "switch 1", "trafo 1", "trafo3w 2"]
    line_mw = solved_net.res_line.p_from_mw / solved_net.line.parallel
    assert grid.branches.flow_mw[:5] == pytest.approx(line_mw.to_numpy())
    # pandapower merges the two buses of a closed switch, and so gives no flow for it.
    solved = grid.branches.kind != "switch"
    np.testing.assert_allclose(dc_flows_mw(grid)[solved], grid.branches.flow_mw[solved], atol=1e-6)


@with_pandapower
def test_a_closed_bus_switch_can_be_screened():
    """pandapower issue 2438."""
    import pandapower as pp
    from pandapower.networks import case30

    from gridrank.studies.screen.study import screen

    net = case30()
    added = pp.create_bus(net, net.bus.vn_kv.iloc[-1])
    pp.create_switch(net, net.bus.index[-2], added, "b")
    pp.create_load(net, added, 1.5)
    rows = {row.outage: row for row in screen(gridload.read(net))}
    assert len(rows) == 42
    assert "unsolved" not in {row.status for row in rows.values()}
    assert (rows["29-30:1"].status, rows["29-30:1"].load_lost_mw) == ("islanding", 1.5)


def test_pandapower_json_imports_nothing_that_it_names():
    def frame(columns, *rows):
        table = {"columns": columns, "index": list(range(len(rows))), "data": rows}
        return {"_module": "this", "_class": "DataFrame", "_object": json.dumps(table)}

    tables = {
        "bus": frame(["vn_kv"], [20], [20]),
        "switch": frame(["bus", "element", "et"], [0, 1, "b"]),
        "controller": frame(["object"], [{"_module": "this", "_class": "s", "_object": "{}"}]),
    }
    grid = read_text(json.dumps({"_module": "this", "_class": "pandapowerNet", "_object": tables}))
    assert len(grid.branches) == 1
    assert grid.notes == (
        "Controllers are not run (1 in service), so taps and set points stay as saved.",
    )
    assert "this" not in sys.modules


def test_pypsa_folders_give_pypsas_flows():
    grid = gridload.read(SAMPLES / "pypsa")
    assert (grid.name, grid.source_format) == ("four", "pypsa")
    assert grid.notes == ("Of several snapshots, the first was read.",)
    assert grid.branches.name.tolist() == ["NW", "NC", "WC", "WC2", "T1", "T2"]
    assert grid.branches.rating_mva[0] == pytest.approx(700)
    assert (grid.buses.longitude_deg[0], grid.buses.latitude_deg[0]) == (8.1, 53.2)
    assert grid.buses.id[grid.buses.is_slack].tolist() == ["North", "Isle"]
    # What Network.lpf of PyPSA 1.4.0 gives for this folder.
    expected = [-7.68664886, 239.68664886, 220.32997329, 0, 40.01662215, 119.98337785]
    np.testing.assert_allclose(dc_flows_mw(grid), expected, atol=1e-6)


def test_pypsa_tables_that_a_spreadsheet_saved_again():
    texts = {path.name: path.read_text() for path in (SAMPLES / "pypsa").iterdir()}
    saved = {n: t.replace(",", ";").replace(".", ",").encode("utf-16") for n, t in texts.items()}
    assert_same_grid(read_bytes(zipped(saved)), gridload.read(SAMPLES / "pypsa"))


def test_pypsa_results_types_and_dc_buses(tmp_path):
    folder = shutil.copytree(SAMPLES / "pypsa", tmp_path / "net")
    (folder / "lines-p0.csv").write_text(",NC\n0,12.5\n")
    (folder / "line_types.csv").write_text("name,r_per_length,x_per_length\nown,0.03,0.3\n")
    with (folder / "buses.csv").open("a") as file:
        file.write("Pole,500,0,0,DC\n")
    (folder / "lines.csv").write_text(
        "name,bus0,bus1,type,length\nNC,North,Centre,own,100\nNW,North,West,other,9\nD,Isle,Pole,,1\n"
    )
    grid = gridload.read(folder)
    assert grid.branches.flow_mw[:2].tolist() == [12.5, 0]
    assert grid.branches.x_pu[0] == pytest.approx(30 / 1444)
    assert np.isnan(grid.branches.x_pu[1])
    assert any("no reactance" in note for note in grid.notes)
    assert grid.hvdc_links.name.tolist() == ["D", "Cable"]


PLACES = """<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
    xmlns:cim="http://iec.ch/TC57/2013/CIM-schema-cim16#">
  <cim:Location rdf:ID="_L"><cim:Location.PowerSystemResources rdf:resource="#_S1"/></cim:Location>
  <cim:PositionPoint rdf:ID="_P">
    <cim:PositionPoint.Location rdf:resource="#_L"/>
    <cim:PositionPoint.xPosition>4.3</cim:PositionPoint.xPosition>
    <cim:PositionPoint.yPosition>50.8</cim:PositionPoint.yPosition>
  </cim:PositionPoint>
</rdf:RDF>"""


def as_cgmes(network):
    return network.save_to_binary_buffer("CGMES").getvalue()


@with_powsybl
@pytest.mark.parametrize("maker", ["ieee14", "four_substations_node_breaker_network"])
def test_cgmes_gives_powsybls_flows(maker):
    import io

    import pypowsybl

    network = getattr(pypowsybl.network, f"create_{maker}")()
    pypowsybl.loadflow.run_ac(network)
    data = as_cgmes(network)
    grid = read_bytes(data, "model.zip")
    assert grid.source_format == "cgmes"
    assert grid.branches.flow_mw.any()
    again = pypowsybl.network.load_from_binary_buffer(io.BytesIO(data))
    assert_powsybl_agrees(grid, again)


@with_powsybl
def test_three_winding_units_and_boundary_lines_of_entsoes_micro_grid():
    """Its export needs a boundary set that PowSyBl does not write, so it is taken from memory."""
    import pypowsybl

    network = pypowsybl.network.create_micro_grid_be_network()
    grid = grid_of_network(network, {}, "", Notes())
    assert (grid.buses.is_star.sum(), len(network.get_boundary_lines())) == (1, 5)
    assert (grid.branches.rating_mva[grid.branches.kind != "switch"] > 0).all()
    # PowSyBl's DC model leaves out the conductance of shunts.
    lossless = grid.buses.replace(shunt_mw=np.zeros(len(grid.buses)))
    assert_powsybl_agrees(replace(grid, buses=lossless), network)


@with_powsybl
def test_cgmes_profiles_may_be_zipped_one_by_one_and_bad_ones_are_refused(monkeypatch):
    import io
    import zipfile

    import pypowsybl

    archive = zipfile.ZipFile(io.BytesIO(as_cgmes(pypowsybl.network.create_ieee9())))
    profiles = {name: archive.read(name) for name in archive.namelist()}
    nested = zipped({f"{name}.zip": zipped({name: data}) for name, data in profiles.items()})
    assert len(read_bytes(nested).branches) == 9
    buses = read_bytes(zipped(profiles | {"GL.xml": PLACES})).buses
    assert buses.latitude_deg[np.isfinite(buses.longitude_deg)].tolist() == [50.8, 50.8]
    equipment = next(data for name, data in profiles.items() if "EQ" in name)
    assert "cut off" in refusal(equipment[:3000])
    assert "DOCTYPE" in refusal(equipment.replace(b"?>", b"?><!DOCTYPE a []>", 1))
    assert "EQ, SSH" in refusal(zipped({n: data for n, data in profiles.items() if "EQ" not in n}))
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    with pytest.raises(MissingExtraError, match="'cgmes' extra"):
        read_bytes(nested)
