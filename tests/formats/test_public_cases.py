"""Files that others wrote. Skipped where they are not beside the checkout."""

import csv

import numpy as np
import pytest

import gridload
import gridrank
from gridload.errors import InputError
from gridload.formats import read_bytes
from gridrank.powerflow.dc.flow import dc_flows_mw
from tests.formats.support import (
    assert_powsybl_agrees,
    assert_same_grid,
    powerio_flows_mw,
    powsybl_network,
    zipped,
)
from tests.support.cases import matpower_case, shared_case

LAYOUT_SAMPLES = {
    "synthetic_data_v29.raw": "line 16: unknown bus 42",
    "synthetic_data_v30.raw": "line 31: unknown bus 2222",
}
CUT_BY_SWITCHES = {"mv_oberrhein.json": 6}


@pytest.mark.xdist_group("powsybl")
def test_every_grid_has_its_listed_counts_and_ranks_however_it_comes():
    rows = list(
        csv.DictReader(shared_case("manifest.tsv").read_text().splitlines(), delimiter="\t")
    )
    grids = [row for row in rows if row["buses"] != "n/a" and row["file"] not in LAYOUT_SAMPLES]
    assert len(grids) > 20
    for row in grids:
        name, path = row["file"], shared_case(row["file"])
        grid = gridload.read(path)
        counted = grid.branches.in_service & np.isin(grid.branches.kind, ["line", "transformer"])
        assert (~grid.buses.is_star).sum() == int(row["buses"]), name
        assert counted.sum() + CUT_BY_SWITCHES.get(name, 0) == int(row["in-service AC branches"]), (
            name
        )
        assert gridrank.rank(grid).items[0].score > 0, name
        if path.is_dir():
            upload = zipped({f"a/{each.name}": each.read_bytes() for each in path.iterdir()})
        else:
            upload = zipped({"unnamed": path.read_bytes()})
        assert_same_grid(read_bytes(upload), grid)


@pytest.mark.parametrize(("name", "cause"), LAYOUT_SAMPLES.items())
def test_layout_samples_are_refused_for_their_real_fault(name, cause):
    with pytest.raises(InputError, match=cause):
        gridload.read(shared_case(name))


def test_rts_gmlc_scores_alike_from_raw_csv_and_matpower():
    def scores(case):
        ranking = gridrank.rank(gridload.read(case), "corridors")
        return {frozenset((row.from_bus, row.to_bus)): row.score for row in ranking}

    expected = scores(matpower_case("case_RTS_GMLC"))
    assert len(expected) == 108
    assert scores(shared_case("RTS-GMLC_v33.raw")) == pytest.approx(expected, rel=1e-12)
    assert scores(shared_case("rts_gmlc_csv")) == pytest.approx(expected, rel=1e-12)


@pytest.mark.xdist_group("powsybl")
@pytest.mark.parametrize(
    "name",
    [
        "IEEE_30_bus_v32.raw",
        "RTS-GMLC_v33.raw",
        "twoTerminalDc_v33.raw",
        "twoSubstations_rev35.rawx",
        "case24_ieee_rts.mat",
        "cgmes_16Nodes.zip",
    ],
)
def test_dc_flows_equal_powsybls(name):
    assert_powsybl_agrees(gridload.read(shared_case(name)), powsybl_network(shared_case(name)))


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("pglib_opf_case500_goc.m", "matpower"),
        ("ieee14_v34.raw", "psse"),
        ("IEEE_118_duplicate_ckt_v33.raw", "psse"),
        ("Bus5_GSO.epc", "pslf"),
        ("ACTIVSg200.aux", "powerworld"),
    ],
)
def test_dc_flows_equal_pypowers(name, form):
    expected = powerio_flows_mw(shared_case(name).read_text(), form)
    np.testing.assert_allclose(dc_flows_mw(gridload.read(shared_case(name))), expected, atol=1e-6)


@pytest.mark.parametrize(
    "name", ["ACTIVSg200.aux", "ieee14_v34.raw", "ieee14_vsc_3w_v35.raw", "twoTerminalDc_v33.raw"]
)
def test_the_vendors_solved_voltages_balance_every_bus(name):
    """This holds impedances, taps, stars and HVDC losses to the program that wrote the file."""
    grid = gridload.read(shared_case(name))
    buses, branches = grid.buses, grid.branches
    voltage = buses.voltage_pu * np.exp(1j * np.radians(buses.angle_deg))
    tap = branches.tap_ratio * np.exp(1j * np.radians(branches.shift_deg))
    start, end = voltage[grid.from_index] / tap, voltage[grid.to_index]
    current = (start - end) / (branches.r_pu + 1j * branches.x_pu) * grid.live_branches
    sent_pu = np.bincount(grid.from_index, (start * current.conj()).real, len(buses))
    sent_pu -= np.bincount(grid.to_index, (end * current.conj()).real, len(buses))
    injection_mw = grid.injection_mw - buses.shunt_mw * (buses.voltage_pu**2 - 1)
    np.testing.assert_allclose(sent_pu * grid.base_mva, injection_mw, atol=0.3)


def test_windows_1252_names():
    assert gridload.read(shared_case("special_names_cp1252_v33.raw")).buses.name[4] == "Bus5¿¡{"
