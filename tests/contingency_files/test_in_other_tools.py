"""Each exported contingency must resolve, in another tool, to the element that was meant."""

import importlib.util
import shutil
import subprocess
from pathlib import Path

import numpy as np
import powerio
import pypowsybl
import pytest

import gridrank
from gridrank.contingency.outages import Contingency
from gridrank.studies.export import export
from tests.support.cases import matpower_case, shared_case

pytestmark = pytest.mark.xdist_group("powsybl")


def every_outage(grid):
    """One for each live branch, three-winding transformer and generator."""
    is_star = grid.buses.is_star
    branches = np.flatnonzero(grid.live_branches & ~is_star[grid.to_index])
    return [
        *(Contingency(branches=(row,)) for row in branches),
        *(Contingency(buses=(row,)) for row in np.flatnonzero(is_star & grid.buses.in_service)),
        *(Contingency(generators=(row,)) for row in np.flatnonzero(grid.live_generators)),
    ]


def case_path(name):
    return shared_case(name) if "." in name else matpower_case(name)


@pytest.mark.parametrize(
    "name",
    [
        "case24_ieee_rts",
        "RTS-GMLC_v33.raw",
        "ieee14_vsc_3w_v35.raw",
        "three_winding_status_v33.raw",
        "ACTIVSg200.aux",
    ],
)
def test_powerio_resolves_a_con_file(name):
    grid, network = gridrank.read(case_path(name)), powerio.parse(str(case_path(name))).value
    outages = [*every_outage(grid), Contingency(buses=(1,))]
    resolved = network.resolve_contingencies(export(grid, outages, "con").text)
    assert (resolved["resolved"], resolved["unrecognized_statements"]) == (len(outages), 0)
    branches, generators = network.branches, network.generators
    found = [result["components"] for result in resolved["case_results"]]
    assert len({(each["type"], each["row"]) for (each,) in found}) == len(outages)
    stars = list(np.flatnonzero(grid.buses.is_star))
    for outage, (component,) in zip(outages, found, strict=True):
        kind, place = component["type"], component["row"]
        if outage.branches:
            (row,), theirs = outage.branches, branches[place]
            ours = (grid.branches.from_bus[row], grid.branches.to_bus[row], grid.branches.x_pu[row])
            assert kind == "branch"
            assert (theirs["from_id"], theirs["to_id"], theirs["x"]) == pytest.approx(ours, 1e-3)
        elif outage.generators:
            assert (kind, place) == ("generator", outage.generators[0])
            assert generators[place]["bus"] == grid.generators.bus[place]
        elif outage.buses[0] in stars:
            assert (kind, place) == ("transformer_3w", stars.index(outage.buses[0]))
        else:
            assert (kind, component["id"]) == ("bus", str(grid.buses.id[1]))


def test_powerio_parses_an_aux_file_after_its_case(tmp_path):
    """powerio binds no PowerWorld contingency, so the actions are compared with PowerWorld's."""
    sample = shared_case("ACTIVSg200.aux")
    grid = gridrank.read(sample)
    text = export(grid, gridrank.rank(grid), "aux").text
    both = tmp_path / "both.aux"
    both.write_bytes(sample.read_bytes() + text.encode())
    assert powerio.parse(str(both)).value.n_branches == len(grid.branches)

    def actions(whole):
        return {
            line.split("CHECK")[0].strip() for line in whole.splitlines() if 'OPEN" "" ' in line
        }

    assert len(actions(text)) == 246
    assert len(actions(text) & actions(sample.read_text())) == 245  # the sample lists no more


def powsybl_results(network, grid, outages, tmp_path):
    path = tmp_path / "list.json"
    export(grid, outages, "powsybl", path)
    analysis = pypowsybl.security.create_analysis()
    analysis.add_contingencies_from_json_file(str(path))
    analysis.add_monitored_elements(branch_ids=list(network.get_branches().index))
    parameters = pypowsybl.loadflow.Parameters(distributed_slack=False)
    return analysis.run_dc(network, parameters)


@pytest.mark.parametrize(
    "name",
    [
        "case24_ieee_rts.mat",
        "RTS-GMLC_v33.raw",
        "special_names_cp1252_v33.raw",
        "twoSubstations_rev35.rawx",
        "ieee9zeroimpedancecdf.txt",
        "simple-eu-xnode.uct",
        "cgmes_16Nodes.zip",
    ],
)
def test_pypowsybl_finds_every_contingency(name, tmp_path):
    """PowSyBl drops a contingency with an unknown id or a wrong type, without an error."""
    grid, network = gridrank.read(shared_case(name)), pypowsybl.network.load(shared_case(name))
    outages = [*every_outage(grid), Contingency(buses=(1,))]
    results = powsybl_results(network, grid, outages, tmp_path).post_contingency_results
    assert sorted(results) == [f"C{number + 1:05d}" for number in range(len(outages))]


@pytest.mark.parametrize("name", ["case24_ieee_rts.mat", "RTS-GMLC_v33.raw"])
def test_pypowsybl_opens_the_intended_branches(name, tmp_path):
    grid, network = gridrank.read(shared_case(name)), pypowsybl.network.load(shared_case(name))
    outages = [row for row in gridrank.screen(grid) if row.status != "islanding"]
    flows = powsybl_results(network, grid, outages, tmp_path).branch_results["p1"]
    ends = network.get_branches(attributes=["bus_breaker_bus1_id", "bus_breaker_bus2_id"])
    opened = set()
    for number, row in enumerate(outages, start=1):
        (idle,) = set(ends.index) - set(flows[f"C{number:05d}"].index.get_level_values(-1))
        opened.add(idle)
        buses = {bus.lstrip("BUS-") for bus in ends.loc[idle]}
        assert buses == set(row.outage.partition(":")[0].split("-"))
    assert len(opened) == len(outages)


def test_pypowsybl_finds_loads_and_shunts(tmp_path):
    path = shared_case("case24_ieee_rts.mat")
    outages = [Contingency(loads=(0,)), Contingency(shunts=(5,))]
    export(gridrank.read(path), outages, "powsybl", tmp_path / "list.json")
    analysis = pypowsybl.security.create_analysis()
    analysis.add_contingencies_from_json_file(str(tmp_path / "list.json"))
    analysis.add_monitored_elements(voltage_level_ids=["VL-6"])
    found = analysis.run_ac(pypowsybl.network.load(path))
    assert list(found.post_contingency_results["C00001"].disconnected_elements) == ["LOAD-1"]
    voltage = found.bus_results["v_mag"]
    assert voltage["C00002"].item() > 1.05 * voltage[""].item()  # the reactor at bus 6 is gone


def test_matpower_applies_a_change_table(tmp_path):
    if not shutil.which("octave-cli"):
        pytest.skip("GNU Octave is not installed")
    grid = gridrank.read(matpower_case("case24_ieee_rts"))
    outages = [Contingency(branches=(25, 37), generators=(32,)), Contingency(buses=(6,))]
    outages.append(Contingency(loads=(6,)))
    export(grid, outages, "matpower", tmp_path / "contab_case24_ieee_rts.m")
    package = Path(importlib.util.find_spec("matpower").origin).parent
    script = f"""addpath('{package}/lib', '{package}/data');
        for label = 1:3
            c = apply_changes(label, case24_ieee_rts, contab_case24_ieee_rts);
            printf('%d ', find(~c.branch(:, 11)), find(~c.gen(:, 8)), c.bus(7, 3)); disp('');
        end"""
    done = subprocess.run(
        ["octave-cli", "--eval", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines() == ["26 38 33 125 ", "11 9 10 11 0 ", "  0 "]
