"""Small cases that 0.1.0 called secure or misread. The figures are by hand, unless they say."""

import pytest

import gridrank
from gridload.formats import read_bytes
from tests.formats.known_faults.results import assessed, screened, unit_mvar, voltages
from tests.formats.raw_cases import raw_text
from tests.formats.support import edited, read_text, sample
from tests.formats.test_powsybl_ac import loaded
from tests.formats.test_pypsa_ac import read as read_pypsa
from tests.formats.test_vendors_ac import epc_shunts, updated

LOADS = [(0, 0), (20, 5), (0, 0), (50, 10), (30, 5)]
TWO_ISLANDS = [(1, 2, 200), (1, 2, 200), (3, 4, 70), (3, 5, 90), (4, 5, 90)]
LINK = "mpc.dcline = [2 3 1 {} 0 0 0 1 1 0 100 -50 50 -50 50 {} {}];"
OWNERS = "1,1,0,1,0,1,0,1"


def matpower(loads, units, branches, more=""):
    """A unit is its bus, MW, most Mvar and most MW. A branch is its buses, rating and impedance."""
    kinds = {bus: 2 for bus, *_ in units} | {1: 3}
    tables = {
        "bus": [
            f"{bus} {kinds.get(bus, 1)} {mw} {mvar} 0 0 1 1 0 220 1 1.1 0.9"
            for bus, (mw, mvar) in enumerate(loads, 1)
        ],
        "gen": [f"{bus} {mw} 0 {mvar} {-mvar} 1 100 1 {most} 0" for bus, mw, mvar, most in units],
        "branch": [
            f"{start} {end} {z[0] if z else '0.01 0.1'} 0 {mva} 0 0 0 0 1"
            for start, end, mva, *z in branches
        ],
    }
    matrices = "\n".join(f"mpc.{name} = [{'; '.join(rows)}];" for name, rows in tables.items())
    return read_text(f"mpc.baseMVA = 100;\n{matrices}\n{more}")


@pytest.mark.parametrize("study", [screened, assessed])
def test_an_island_goes_dark_with_its_only_link(study):
    row = study(matpower(LOADS, [(1, 100, 300, 300)], TWO_ISLANDS, LINK.format(80, 0, 0)), "bus 2")
    assert (row.status, row.cut_off_buses, row.load_lost_mw) == ("islanding", (3, 4, 5), 100)


def test_nothing_flows_in_an_island_without_a_source():
    grid = matpower(LOADS, [(1, 20, 300, 300)], TWO_ISLANDS)
    assert [each.branch for each in gridrank.flow(grid, "branches")] == ["1-2:1", "1-2:2"]
    for study, overload in ((gridrank.screen, "overload"), (gridrank.assess, "violation")):
        assert overload not in {row.status for row in study(grid)}


def test_the_unit_that_takes_over_as_slack_has_reactive_limits_too():
    units = [(1, 30, 200, 200), (2, 60, 10, 150), (4, 10, 150, 50)]
    branches = [*((*ends, 200, "0.005 0.05") for ends in ((1, 3), (2, 3), (1, 2)))]
    grid = matpower([(0, 0), (0, 0), (100, 70), (0, 0)], units, [*branches, (3, 4, 200, ".01 .15")])
    row = assessed(grid, "generator 1:1", slack="single")
    assert (row.status, row.min_voltage_pu) == (
        "violation",
        pytest.approx(0.892, abs=5e-4),
    )  # PYPOWER


def test_a_dc_line_delivers_what_it_does_not_lose():
    grid = matpower(LOADS, [(1, 100, 300, 300)], TWO_ISLANDS, LINK.format(50, 1, 0.02))
    assert grid.hvdc_links.delivered_mw.tolist() == [48]


def test_a_pypsa_infeed_does_not_stand_in_for_the_slack():
    grid = read_pypsa(
        buses="name,v_nom\nA,220\nB,220\nC,220",
        lines="name,bus0,bus1,x,r,s_nom\n1,A,B,10,1,150\n2,A,B,10,1,150\n3,B,C,10,1,60",
        transformers="name,bus0,bus1,x",
        generators="name,bus,p_nom,p_set,control\n1,A,200,78,Slack\n2,A,5,2,PQ\n3,C,200,10,PV",
        loads="name,bus,p_set\n1,B,90",
    )
    assert screened(grid, "generator A:1").max_loading == pytest.approx(88 / 60)
    assert assessed(grid, "generator A:1").status == "violation"


def test_pypsa_series_of_shifts_and_voltages():
    grid = read_pypsa(
        transformers__phase_shift=",T\n0,10",
        buses__v_mag_pu=",Alder,Birch\n0,1.04,0.97",
        buses__v_ang=",Alder,Birch\n0,0,-0.1",
    )
    assert (grid.branches.shift_deg[1], grid.buses.voltage_pu.tolist()) == (10, [1.04, 0.97])


def raw(second_unit="99,-99,1.02,0", wind="", **sections):
    """`second_unit` gives QT, QB, VS and IREG of the 40 MW machine at bus 2."""
    machine = f"2,'1',40,0,{second_unit},100,0,1,0,0,1,1,100,300,0,{OWNERS},{wind}"
    return read_text(raw_text(33, generator=["1,'1',130,0,300,-300,1.02", machine], **sections))


def test_a_raw_load_varies_with_the_voltage():
    grid = raw(load=["3,'1',1,1,1,10,0,20,0,30,0"])
    voltage_pu = voltages(grid)[3]
    assert abs(voltage_pu - 1) > 0.01
    assert gridrank.flow(grid).totals.load_mw == pytest.approx(
        10 + (20 + 30 * voltage_pu) * voltage_pu
    )


def test_a_raw_unit_of_an_unsolved_case_regulates_its_far_bus():
    assert voltages(raw("200,-200,1.04,3"))[3] == pytest.approx(1.04)


@pytest.mark.parametrize(
    ("mode", "set_point_pu", "mvar"), [(2, 1.1, 13.15), (2, 0.9, -13.15), (3, 0.9, 13.15)]
)
def test_a_wind_units_power_factor_bounds_or_fixes_its_mvar(mode, set_point_pu, mvar):
    grid = raw(f"9999,-9999,{set_point_pu},0", f"{mode},0.95")
    assert unit_mvar(grid)[1] == pytest.approx(mvar, abs=0.005)


def test_raw_reactors_trip_with_their_line():
    ring = ["1,2,'1',0.01,0.1,0.02", "2,3,'1',0.01,0.1,0.02"]
    with_line = raw(branch=[*ring, "1,3,'1',0.01,0.1,1.2,0,0,0,0,-0.5,0,-0.5"])
    assert voltages(with_line, after="1-3:1") == pytest.approx(voltages(raw(branch=ring)))


def test_epc_reactors_trip_with_their_line():
    with_reactor = read_text(
        epc_shunts((1, "f", 3, "1 ", 1, 1, -0.5), (1, "t", 3, "1 ", 1, 1, -0.5))
    )
    plain = read_text(sample("four.epc"))
    assert voltages(with_reactor)[3] < voltages(plain)[3] - 0.01
    assert voltages(with_reactor, after="1-3:1") == pytest.approx(
        voltages(plain, after="1-3:1"), abs=1e-4
    )


def test_raw_iron_losses_are_lost():
    def losses_mw(g_pu):
        text = edited(raw_text(33), ("1,2,1,0.0,0.0,2,", f"1,2,1,{g_pu},0.0,2,"))
        return gridrank.flow(read_text(text)).totals.losses_mw

    assert losses_mw(0.02) - losses_mw(0) == pytest.approx(2 * 1.02**2, abs=0.05)


def test_aux_conductance_is_lost_and_a_far_bus_is_regulated():
    lossy, plain = (gridrank.flow(updated("Branch", "LineG", f"1 3 1 {g}")) for g in (0.03, 0))
    assert lossy.totals.losses_mw - plain.totals.losses_mw == pytest.approx(3, abs=0.2)
    far = updated("Gen", "GenRegNum,GenVoltSet,GenMVRMax", "2 W 3 1.04 500")
    assert voltages(far)[3] == pytest.approx(1.04)


@pytest.mark.xdist_group("powsybl")
def test_cgmes_conductance_is_lost_and_a_far_bus_is_regulated():
    grid = read_bytes(loaded().save_to_binary_buffer("CGMES").getvalue())
    assert voltages(grid, reactive_limits=False)["birch"] == pytest.approx(1.04)
    assert gridrank.flow(grid).totals.losses_mw > 4.84
